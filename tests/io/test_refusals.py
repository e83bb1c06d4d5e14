"""Files that must not be read, or not until an option says how."""

import re

import pytest

import mppp

RANKED = "|".join(f"{rank},{count}" for rank, count in enumerate([9, 4, 2] + [1] * 9, 1))


@pytest.mark.parametrize(
    ("text", "flag", "options", "expected"),
    [
        (",x,y|p,5,1|q,3,0", "--species-in", {"species_in": "rows"}, {"x": {"p": 5, "q": 3}, "y": {"p": 1}}),
        (",x,y|p,5,1|q,3,0", "--species-in", {"species_in": "columns"}, {"p": {"x": 5, "y": 1}, "q": {"x": 3}}),
        ("sample,x,y|Otu1,5,0|Otu2,0,2", "--species-in", {"species_in": "rows"}, {"x": {"Otu1": 5}, "y": {"Otu2": 2}}),
        (
            ",Robin,Wren|North meadow,5,0|Old quarry,0,2",
            "--species-in",
            {"species_in": "columns"},
            {"North meadow": {"Robin": 5}, "Old quarry": {"Wren": 2}},
        ),
        ("site,count|A,5|B,3", "--species-in", {"species_in": "rows"}, {"A": 5, "B": 3}),
        ("1,4|2,9|3,11", "--layout accumulation", {"layout": "frequencies"}, {1: 4, 2: 9, 3: 11}),
        ("11 1|4 2|1 3", "--layout frequencies", {"layout": "frequencies"}, {11: 1, 4: 2, 1: 3}),
        ("562,4|1280,1", "--layout abundances", {"layout": "abundances"}, {"562": 4, "1280": 1}),
        (
            RANKED,
            "--layout abundances",
            {"layout": "abundances"},
            {"1": 9, "2": 4, "3": 2} | dict.fromkeys(map(str, range(4, 13)), 1),
        ),
        ("species,count|5,1|3,2|1,4", "--layout frequencies", {"layout": "frequencies"}, {1: 5, 2: 3, 4: 1}),
        (",count|1,5|2,3|3,1", "--layout frequencies", {"layout": "frequencies"}, {1: 5, 2: 3, 3: 1}),
        ("1 9 2 5 3 1 4 1", "--layout frequencies", {"layout": "frequencies"}, {1: 9, 2: 5, 3: 1, 4: 1}),
        ("f1,9|f2,5", "--layout frequencies", {"layout": "frequencies"}, {1: 9, 2: 5}),
        ("f1,f2,f3|9,5,1", "--layout frequencies", {"layout": "frequencies"}, {1: 9, 2: 5, 3: 1}),
        ("species|7|7|9", "--layout long", {"layout": "long"}, {"7": 2, "9": 1}),
        ("Vogel,2024|a,5|b,3", "--header", {"header": True}, {"a": 5, "b": 3}),
        ("wren|robin|robin", "--no-header", {"header": False}, {"wren": 1, "robin": 2}),
        ("frequency,A,B|1,5,7|2,3,0", "--sample", {"sample": "B"}, {1: 7}),
        (
            "site,frequency,species|A,1,5|A,2,3|B,1,7",
            "--layout frequencies",
            {"layout": "frequencies", "sample": "A"},
            {1: 5, 2: 3},
        ),
        ("species,A|a,1.317|b,2", "--decimal", {"decimal": "comma"}, {"a": 1317, "b": 2}),
        ("species;A|a;1,317|b;2", "--decimal", {"decimal": "point"}, {"a": 1317, "b": 2}),
        ("species,A|a,NA|b,2", "--missing", {"missing": 0}, {"b": 2}),
        ("site,species,count|A,a,|A,b,2", "--missing", {"missing": 1}, {"a": 1, "b": 2}),
        ("site,species,cover|A,a,20|A,b,5", "--count-column", {"count_column": "none"}, {"a": 1, "b": 1}),
        ("site,species,seen|A,a,20|A,b,5", "--count-column", {"count_column": "Seen"}, {"a": 20, "b": 5}),
        ("species,sample|a,3|b,14", "--count-column", {"count_column": "sample"}, {"a": 3, "b": 14}),
        (
            "species,Trap,Transect|a,3,1",
            "--layout table",
            {"layout": "table"},
            {"Trap": {"a": 3}, "Transect": {"a": 1}},
        ),
        ("species,tag|" + "a,7|" * 6 + "b,9", "--count-column none", {"count_column": "none"}, {"a": 6, "b": 1}),
        ("species,Cover|a,60|b,30", "--count-column", {"count_column": "Cover"}, {"a": 60, "b": 30}),
        ("occurrenceID,species,Zahl|x,a,4|y,b,2", "--count-column", {"count_column": "Zahl"}, {"a": 4, "b": 2}),
        ("day,found|1,9|2,4|3,1", "--layout frequencies", {"layout": "frequencies"}, {1: 9, 2: 4, 3: 1}),
        ("species,N,S|a,2,1", "--layout table", {"layout": "table"}, {"N": {"a": 2}, "S": {"a": 1}}),
        ("site,plot,species,n|A,1,a,2|A,2,a,3", "--sample-column", {"sample_column": "site"}, {"a": 5}),
        ("wood,species,n|A,a,2|B,a,3|A,b,1", "--sample-column", {"sample_column": "none"}, {"a": 5, "b": 1}),
        (
            "Ort,Vogel,Zahl|A,a,2|A,b,3|B,a,1",
            "--species-column",
            {"species_column": "Vogel", "sample_column": "Ort", "count_column": "3"},
            {"A": {"a": 2, "b": 3}, "B": {"a": 1}},
        ),
        ("species,A,size|a,5,1.5|b,2,0.25", "--ignore", {"ignore": "size"}, {"a": 5, "b": 2}),
        (
            "site,a,b|kind,bird,bat|A,5,2|B,3,0",
            "--ignore",
            {"ignore": ["kind"]},
            {"A": {"a": 5, "b": 2}, "B": {"a": 3}},
        ),
        (
            "label\tGroup\tnumOtus\tOtu1\tOtu2|0.01\tA\t2\t4\t1|0.03\tA\t1\t5",
            "--sheet",
            {"sheet": "0.01"},
            {"Otu1": 4, "Otu2": 1},
        ),
    ],
)
def test_the_option_named_settles_it(reading, contents, text, flag, options, expected):
    with pytest.raises(mppp.InputError, match=flag):
        reading(text)
    assert contents(reading(text, **options).data) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "counts.csv: The file is empty"),
        ("# nothing yet", "only comments"),
        ("species,count", "no data below its header"),
        ("species,A|a,0|b,0", "no species has a count above 0"),
        ("Birds||species,A,B|a,1,0.31", 'counts.csv, line 4, column "B": 0.31 is not a count. These look like prop'),
        ("species,A|a,12.5|b,340", 'line 2, column "A": 12.5 is not a count. Scaled or averaged'),
        ("species;A|a;0,5|b;0,5", "proportions"),
        ("species,A|a,60%|b,40%", "percentages"),
        ("species,percent|a,60|b,40", 'column "percent": by its name it holds proportions'),
        ("gene,A_TPM,B_TPM|a,60,2|b,40,7", 'column "A_TPM": by its name'),
        ("site,species,Abundance (%)|A,a,60|A,b,40", 'column "Abundance (%)": by its name'),
        ("relative abundance|60|30|10", "by its name"),
        ("species,organismQuantity,organismQuantityType|a,30,individuals per m2", "not a count of individuals"),
        ("occurrenceID,locationID,individualCount|o1,A,1|o2,A,3", "--species-column"),
        ("occurrenceID,scientificName,individualCount|o1,,1|o2,,3", 'column "scientificName": it is empty'),
        ("unique\t3\t94\t2\t1", "rabund or sabund"),
        ("species,A|a,-3", 'line 2, column "A": -3 is negative'),
        ("species,A|a,1e20", "above the largest count"),
        ("species,A|a,3²|b,2", '"3²" is not a count'),
        ("species,A|a,1_000|b,2", '"1_000" is not a count'),
        ("3?|5|2", 'line 1: "3?" is not a count'),
        ("a,3?|b,5|c,2", 'line 1, column 2: "3?" is not a count'),
        ("species,A|a,about 3|b,5|c,2", 'line 2, column "A": "about 3" is not a count'),
        ("1,11|two,4|3,2|4,1", "line 2"),
        ("frequency,species|1,9|2,4|3-5,2", 'line 4, column "frequency": "3-5" is not a count'),
        ("frequency,species|1,9|2,4|2,1", 'line 4, column "frequency": the class 2 comes a second time'),
        ("frequency,species|1,9|2+,4|3,1", "is not the top class"),
        ("species,A,B|a,5,1|b,3|c,1,1", "line 3: it has 2 cells, but the header has 3"),
        ("species,A|a,1,317|b,3|c,1", "line 2: it has 3 cells"),
        ("species,A|a,5|b 3|c,1", "line 3: it has 1 cell"),
        ('species,A|a,5|"b,3|c,1', "line 3: a cell does not end"),
        ("species,A|a,5||species,A|a,3", "line 4: the header comes again"),
        ("species,A,A|a,5,1", 'sample name "A" is used 2 times'),
        ("species,A,B|a,5,1|,3,2|c,1,1", "line 3: it has counts but no name"),
        ("site,species,count|A,a,5|,b,3|B,a,1", 'line 3, column "site": the sample is missing'),
        ("scientificName,eventDate,organismQuantity,organismQuantityType|a,2024,30,% cover", "not a count of indiv"),
        ("effort,species|1,5|2,4", 'line 3, column "effort": the curve falls'),
        ("effort,species|1,5.2|2,7.9", "5.2 is not a count"),
        ("%PDF-1.7", "a PDF file"),
        ("<!DOCTYPE html><html>", "a web page"),
    ],
)
def test_an_error_says_what_and_where(reading, text, words):
    with pytest.raises(mppp.InputError, match=re.escape(words)):
        reading(text)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"layout": "wide"}, "layout must be one of"),
        ({"sample": "C"}, 'no sample "C". The samples are "A", "B"'),
        ({"species_column": "bird"}, 'no column "bird" for --species-column'),
        ({"ignore": "C"}, 'is called "C"'),
        ({"date_order": "dmy"}, "--date-order does not apply"),
        ({"layout": "incidence", "effort": 2}, "--effort does not apply"),
        ({"layout": "incidence", "units": 1}, "--units cannot lower"),
        ({"layout": "incidence-counts"}, "more than the 1 that were sampled"),
        ({"effort": 0}, "effort must be"),
        ({"encoding": "klingon"}, "no encoding"),
        ({"separator": "::"}, "one character"),
    ],
)
def test_an_option_is_never_passed_over(reading, options, words):
    with pytest.raises(mppp.InputError, match=re.escape(words)):
        reading("species,A,B|a,5,1|b,3,2", **options)


def test_python_is_told_the_keyword(reading):
    with pytest.raises(mppp.InputError, match="In Python: species_in="):
        reading(",x,y|p,5,1|q,3,0")
    with pytest.raises(TypeError, match="no option 'orient'"):
        reading("1|2", orient="rows")


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(mppp.InputError, match="no such file"):
        mppp.read(tmp_path / "absent.csv")
    with pytest.raises(mppp.InputError, match="is a folder"):
        mppp.read(tmp_path)


@pytest.mark.parametrize("counts", [[*range(1500, 1, -1), *[1] * 900], [9, 5, 3, *[2] * 9]], ids=["long", "no ones"])
def test_ranked_species_do_not_pass_for_a_histogram(reading, counts):
    text = "|".join(f"{rank} {count}" for rank, count in enumerate(counts, 1))
    with pytest.raises(mppp.InputError, match="--layout abundances"):
        reading(text)
    assert reading(text, layout="abundances").data == mppp.Frequencies.from_abundances(counts)


def test_an_empty_file_is_refused_whatever_its_separator(reading):
    with pytest.raises(mppp.InputError, match="empty"):
        reading("", separator="space")


def test_a_table_of_traits_with_no_trait_is_refused(tmp_path):
    (tmp_path / "traits.csv").write_text(",species\n1,wren\n2,robin\n")
    with pytest.raises(mppp.InputError, match=r"traits\.csv.*Add a column"):
        mppp.read_distances(tmp_path / "traits.csv", traits=True)
