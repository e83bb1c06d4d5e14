"""Files that must just work."""

import numpy as np
import pytest

import mppp

CLASSES = {1: 11, 2: 4, 3: 2, 7: 1}
NAMED = {"Parus major": 12, "Pica pica": 5, "Sitta europaea": 1}
SITES = {"A": {"Parus major": 12, "Pica pica": 5}, "B": {"Parus major": 3, "Sitta europaea": 2}}
OTUS = {"A": {"Otu1": 12, "Otu2": 5}, "B": {"Otu1": 3, "Otu3": 2}}


@pytest.mark.parametrize(
    "text",
    [
        "frequency,species|1,11|2,4|3,2|7,1",
        "1\t11|2\t4|3\t2|7\t1",
        "  1   11|  2    4|  3    2|  4    0|  7    1",
        "0 0|1 11|2 4|3 2|7 1",
        "k,n_k|7,1|3,2|2,4|1,11",
        "m\tVm|1\t11|2\t4|3\t2|7\t1",
        "Abundance;No. of species|1;11|2;4|3;2|7;1|Total;18",
        "index,frequency|1,11|2,4|3,2|7,1",
        "V1,V2|1,11|2,4|3,2|7,1",
        ",frequency,species|0,1,11|1,2,4|2,3,2|3,7,1",
        '"Var1" "Freq"|"1" "1" 11|"2" "2" 4|"3" "3" 2|"4" "7" 1',
        "species,frequency|11,1|4,2|2,3|1,7|0,8|0,9",
        "frequency,species,percent|1,11,61.1|2,4,22.2|3,2,11.1|7,1,5.6",
        "frequency,species,remark|1,11,|2,4,checked|3,2,|7,1,",
        "# k-mer spectrum|# frequency\tcount|1\t11|2\t4|3\t2|7\t1",
        "#frequency species|1 11|2 4|3 2|7 1",
        '"|"|1,11|2,4|3,2|7,1',
        "Moths of 1934|1,11|2,4|3,2|7,1",
        "Exported,2024-05-01|Year,2024||frequency,species|1,11|2,4|3,2|7,1",
        "k,1,2,3,7|n_k,11,4,2,1",
        "1,2,3,7|11,4,2,1",
        "frequency,species|1,11.0|2,4e0|3,２|7,1.000000000000000000e+00",
        "1|1|1|1|1|1|1|1|1|1|1|2|2|2|2|3|3|7|0",
        "count|1|1|1|1|1|1|1|1|1|1|1|2|2|2|2|3|3|7",
        "1 1 1 1 1 1 1 1 1 1 1 2 2 2 2 3 3 7",
        "Meadow,1,1,1,1,1,1,1,1,1,1,1,2,2,2,2,3,3,7",
        '"","x"|' + "|".join(f'"{i}",{n}' for i, n in enumerate([1] * 11 + [2] * 4 + [3, 3, 7], 1)),
    ],
)
def test_unnamed_counts(reading, contents, text):
    assert contents(reading(text).data) == CLASSES


@pytest.mark.parametrize("top", ["4+", "4 +", ">=4", "≥4", ">3", "4 or more"])
def test_open_top_class(reading, top):
    assert reading(f"frequency,species|1,9|2,4|{top},3").data.to_dict() == {1: 9, 2: 4, "4+": 3}


def test_the_largest_open_class(reading):
    assert reading("frequency,species|1,9|1000000000000000+,3").data.open_from == 10**15


@pytest.mark.parametrize(
    "text",
    [
        "species,count|Parus major,12|Pica pica,5|Sitta europaea,1",
        "count,species|12,Parus major|5,Pica pica|1,Sitta europaea",
        "Parus major,12|Pica pica,5|Sitta europaea,1",
        "Parus major 12|Pica pica 5|Sitta europaea 1",
        "species count|Parus major   12|Pica pica   5|Sitta europaea  1",
        "     12 Parus major|      5 Pica pica|      1 Sitta europaea",
        "Vogel;Wald|Parus major;12|Pica pica;5|Sitta europaea;1|Summe;18",
        '"x"|"Parus major" 12|"Pica pica" 5|"Sitta europaea" 1',
        ",count|Parus major,12|Pica pica,5|Sitta europaea,1",
        "Parus major,Pica pica,Sitta europaea|12,5,1",
        "species,count|Parus major,10|Pica pica,5|parus  Major ,2|Sitta europaea,1|Jynx torquilla,",
        "rank,species,family,count,%|1,Parus major,Paridae,12,66.7|2,Pica pica,Corvidae,5,27.8|3,Sitta europaea,,1,5.6",
        "Genus,Species,N|Parus,major,12|Pica,pica,5|Sitta,europaea,1",
        "species,count|Parus major,12|# Jynx torquilla,4||Pica pica,5|Sitta europaea,1|Source: my notebook",
        "Representative_Sequence\ttotal|Parus major\t12|Pica pica\t5|Sitta europaea\t1",
        "species|" + "Parus major|" * 12 + "Pica pica|" * 5 + "Sitta europaea",
        "Parus major|" * 12 + "Pica pica|" * 5 + "Sitta europaea",
    ],
)
def test_named_counts(reading, contents, text):
    data = reading(text).data
    assert isinstance(data, mppp.Frequencies)
    assert contents(data) == NAMED


@pytest.mark.parametrize(
    "text",
    [
        "species,A,B|Parus major,12,3|Pica pica,5,0|Sitta europaea,0,2",
        ",A,B|Parus major,12,3|Pica pica,5,|Sitta europaea,-,2",
        "B,A,SPECIES|3,12,Parus major|0,5,Pica pica|2,0,Sitta europaea",
        "Site,Parus major,Pica pica,Sitta europaea|A,12,5,0|B,3,0,2",
        ",Parus major,Pica pica,Sitta europaea|A,12,5,0|B,3,0,2",
        "plot,habitat,lat,pH,Parus major,Pica pica,Sitta europaea|A,wet,51.2,6,12,5,0|B,dry,51.3,7,3,0,2",
        '"","species","A","B"|"1","Parus major",12,3|"2","Pica pica",5,0|"3","Sitta europaea",0,2',
        "Family,Species,A,B,Sum|Paridae,Parus major,12,3,15|C,Pica pica,5,0,5|,Sitta europaea,0,2,2|,TOTAL,17,5,22",
        "species,A,B,|Parus major,12,3,15|Pica pica,5,0,5|Sitta europaea,0,2,2|,17,5,22",
        "Birds,,|Observer,Ann,|,,|,Woods,|species,A,B|,(n),(n)|Parus major,12,3|Pica pica,5,0|Sitta europaea,0,2|,,",
        "sep=;|species;A;B|Parus major;12,0;3,0|Pica pica;5,0;0,0|Sitta europaea;0,0;2,0",
        "species,A,B|Elevation (m),90,310|Parus major,12,3|Pica pica,5,0|Sitta europaea,0,2|total,17,5|Richness,2,2",
        "species,A,B|Parus major,12,3|Pica pica,5,0|Sitta europaea,0,2|No. of species,2,2|No. of individuals,17,5",
        "site,species,n,detected|A,Parus major,12,yes|A,Pica pica,5,yes|B,Parus major,3,yes|B,Pica pica,1,no|"
        "B,Sitta europaea,2,yes",
        "S.No,species,AphiaID,A,B|1,Parus major,14640,12,3|2,Pica pica,15490,5,0|3,Sitta europaea,14790,0,2",
        "species,A,B|Parus major,10,3|Pica pica,5,0|Sitta europaea,0,2|Parus major,2,0",
        "site,species,count|A,Parus major,12|A,Pica pica,5|B,Parus major,3|B,Sitta europaea,2|Total,,22",
        "site,bird,n,observer|A,Parus major,12,X|A,Pica pica,5,X|B,Parus major,3,Y|B,Sitta europaea,2,Y",
        "date,Plot,Taxon,Abundance|2024-05-01,A,Parus major,10|2024-05-02,A,Parus major,2|2024-05-01,A,Pica pica,5|"
        "2024-05-01,B,Parus major,3|2024-05-01,B,Sitta europaea,2",
        "site,species|" + "A,Parus major|" * 12 + "A,Pica pica|" * 5 + "B,Parus major|" * 3 + "B,Sitta europaea|" * 2,
        "gbifID\tspecies\tscientificName\tlocality\tindividualCount\toccurrenceStatus\tremarks|"
        '1\tParus major\tParus major L.\tA\t12\tPRESENT\t"seen|2\tPica pica\tPica pica pica\tA\t5\tPRESENT\t|'
        "3\t\tAves\tA\t4\tPRESENT\t|4\tParus major\tParus major\tB\t3\tPRESENT\t|"
        "5\tPica pica\tPica pica\tB\t\tABSENT\t|"
        "6\tSitta europaea\tSitta europaea\tB\t2\tPRESENT\t",
    ],
)
def test_several_samples(reading, contents, text):
    assert contents(reading(text).data) == SITES


@pytest.mark.parametrize(
    "text",
    [
        "# Constructed from biom file|#OTU ID\tA\tB\ttaxonomy|Otu1\t12.0\t3.0\tk__a; p__b|Otu2\t5.0\t0.0\tk__a|"
        "Otu3\t0.0\t2.0\tk__a",
        "label\tGroup\tnumOtus\tOtu1\tOtu2\tOtu3\t|0.03\tA\t3\t12\t5\t0\t|0.03\tB\t3\t3\t0\t2\t",
        "Representative_Sequence\ttotal\tA\tB|Otu1\t15\t12\t3|Otu2\t5\t5\t0|Otu3\t2\t0\t2",
        "#Compressed Format: groupIndex,abundance.|#1,A\t2,B|Representative_Sequence\ttotal\tA\tB|"
        "Otu1\t15\t1,12\t2,3|Otu2\t5\t1,5|Otu3\t2\t2,2",
        ",A,B,Phylum,Genus,Species|Otu1,12,3,P,G,coli|Otu2,5,0,P,G,coli|Otu3,0,2,P,NA,NA",
        "OTU,Sample,Abundance,Genus,Species|Otu1,A,12,G,x|Otu2,A,5,G,x|Otu1,B,3,G,x|Otu3,B,2,G,y|Otu3,A,0,G,y",
        "Feature ID\tA\tB|#q2:types\tnumeric\tnumeric|Otu1\t12\t3|Otu2\t5\t0|Otu3\t0\t2",
        "\tOtu1\tOtu2\tOtu3|A\t12\t5\t0|B\t3\t0\t2",
    ],
)
def test_sequencing_tables(reading, contents, text):
    assert contents(reading(text).data) == OTUS


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("species,2019,2020|a,1,2|b,3,0", {"2019": {"a": 1, "b": 3}, "2020": {"a": 2}}),
        ("site,1,2,3|A,5,3,1", {"1": 5, "2": 3, "3": 1}),
        ("otu,count|1,5|2,3|3,1", {"1": 5, "2": 3, "3": 1}),
        ("word,count|the,9|sum,2|#tag,3|NA,1", {"the": 9, "sum": 2, "#tag": 3, "NA": 1}),
        ("word,count|the,9|Total,2|year,3|sum,1", {"the": 9, "Total": 2, "year": 3, "sum": 1}),
        ("word,count|the,9|of,2|Total,11", {"the": 9, "of": 2}),
        ("word|the|Total|the", {"the": 2, "Total": 1}),
        ("the,9|of,2|year,1", {"the": 9, "of": 2, "year": 1}),
        ("species,Plot (1),Plot (2)|a,1,2|b,3,0", {"Plot (1)": {"a": 1, "b": 3}, "Plot (2)": {"a": 2}}),
        ("species,Shade 50%,Open|a,1,2|b,3,0", {"Shade 50%": {"a": 1, "b": 3}, "Open": {"a": 2}}),
        ("scientificName,eventDate,coordinateUncertaintyInMeters|a,2024-05-01,30|b,2024-05-02,30", {"a": 1, "b": 1}),
        ("Genus,species,count|Parus,major,2|Dendrocopos,major,3", {"Parus major": 2, "Dendrocopos major": 3}),
        (
            "scientificName|Parus major L., 1758|Pica pica L., 1758",
            {"Parus major L., 1758": 1, "Pica pica L., 1758": 1},
        ),
        ("species,A,B|a,2,0|b,3,0", {"A": {"a": 2, "b": 3}, "B": {}}),
        ("site,species,count|A,a,2|B,,", {"A": {"a": 2}, "B": {}}),
    ],
)
def test_names_that_could_mislead(reading, contents, text, expected):
    assert contents(reading(text).data) == expected


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("species,u1,u2,u3|a,1,1,0|b,0,1,0|c,1,1,1", {}),
        ("plot,a,b,c|u1,1,0,1|u2,1,1,1|u3,0,0,1", {}),
        ("species,u1,u2,u3|a,4,2,0|b,0,9,0|c,1,1,3", {"layout": "incidence"}),
        ("species,u1,u2,u3|a,x,X,|b,,x,|c,x,x,x", {"layout": "incidence"}),
        ("species,u1,u2,u3|a,TRUE,TRUE,FALSE|b,FALSE,TRUE,FALSE|c,TRUE,TRUE,TRUE", {"layout": "incidence"}),
        ("plot,species|u1,a|u1,a|u2,a|u2,b|u1,c|u2,c|u3,c", {"layout": "incidence"}),
        ("visit,species|1,a|2,a|2,b|1,c|2,c|3,c", {"unit_column": "visit"}),
        ("3|2|1|3", {"layout": "incidence-counts"}),
        ("3, 2, 1, 3", {"layout": "incidence-counts"}),
        ("species,A|units,3|a,2|b,1|c,3", {}),
        ("species,count|a,2|b,1|c,3", {"units": 3}),
        ("k,Qk|1,1|2,1|3,1", {"units": 3}),
    ],
)
def test_incidence(reading, text, options):
    assert reading(text, **options).data == mppp.Incidence({1: 1, 2: 1, 3: 1}, 3)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("A,B|3,2|2,1|3,", {"layout": "incidence-counts"}),
        ("site,trap,species|A,1,a|A,2,a|A,1,b|A,2,b|A,3,b|B,1,a|B,2,", {"unit_column": "trap"}),
    ],
)
def test_incidence_at_several_sites(reading, text, options):
    assert list(reading(text, **options).data) == [mppp.Incidence({2: 1, 3: 1}, 3), mppp.Incidence({1: 1}, 2)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("effort,species|0,0|0.5,4|2,9|5,11", {}),
        ("Species;Effort (h)|4;0,5|9;2|11;5", {}),
        ("time,species|0.5,4|2,9|5,11", {}),
        ("effort,0.5,2,5|species,4,9,11", {}),
        ("0.5 4|2 9|5 11", {"layout": "accumulation"}),
    ],
)
def test_accumulation(reading, text, options):
    assert reading(text, **options).data == mppp.Accumulation([0.5, 2, 5], [4, 9, 11])


@pytest.mark.parametrize(
    ("text", "caution"),
    [
        ("0 500|1 11|2 4", "Left out class 0"),
        ("20|9|3|1|1", "--layout incidence-counts"),
        ("species,A|a,5|b,3|Total,9", "not the sum"),
        ("species,A,B,C,All|a,5,1,1,7|b,3,0,2,5|c,0,0,1,1", 'column "All" as a total'),
        ("species,A,B|a,60,10|b,40,90", "percentages"),
        ("site,snow,Otu1,Otu2,Otu3|A,4,1,2,3|B,9,0,2,1", '"snow" as species'),
        ("site,depth,a,b|A,4,1,2|B,9,0,2", '"depth"'),
        ("site,species|A,a|A,|A,a", "1 row with no species, from line 3"),
        ("species,count|Robin,2|robin,1", "only case differs"),
        ("species,Day,Dusk,Night|a,1,2,3|b,4,5,1", 'Took "Day"'),
        ("species,A,B|a,5,1|Unidentified,3,2", '"Unidentified" as species'),
        ("species,A,B|a,600000,250000|b,400000,750000", "counts per million"),
        ("species,A,B,C|a,33,51,17|b,33,25,17|c,33,25,66", "about 100"),
        ("frequency,species|1,|2,4", "Class 1 has no number"),
        ("site,species,count|Wood,a,3|wood,b,1", '"Wood" and "wood" apart'),
        ("scientificName,occurrenceStatus|a,present|b,doubtful", '"doubtful" as present'),
        ("occurrenceID,scientificName,taxonRank|1,Parus major,species|2,Aves,CLASS", 'in 1 row: "Aves"'),
        ("n,species|1,a|2,b|3,a|4,b", "only numbers the rows"),
        ("species,year|a,2020|a,2021|a,2021|b,2020", "Pooled"),
    ],
)
def test_what_may_surprise_is_a_warning(reading, tmp_path, text, caution):
    found = reading(text)
    assert any(caution in each for each in found.cautions)
    assert set(found.cautions) <= set(found.notes)
    with pytest.warns(mppp.MpppWarning, match="counts.csv: "):
        mppp.read(tmp_path / "counts.csv")


def test_the_account_names_what_was_left_out(reading):
    found = reading("Birds|species,A,B,Total,taxonomy|a,5,,5,k__x|b,3,1,4,k__y")
    assert (found.layout, found.cautions) == ("table", ())
    for words in ('2 samples ("A", "B") and 2 species', '"Birds"', '"taxonomy"', '"Total"', "Empty cells count as 0"):
        assert words in repr(found)


def test_one_sample_is_named_after_its_column_or_its_file(reading):
    assert reading("species,Meadow|a,5").data.name == "Meadow"
    assert reading("species,count|a,5", "pond.csv").data.name == "pond"


def test_effort_reaches_every_sample(reading):
    assert reading("1 5|2 3", effort=2.5).data.effort == 2.5
    assert [sample.effort for sample in reading("species,A,B|a,2,1", effort=3).data] == [3, 3]


def test_a_column_that_only_happens_to_be_a_sum_can_be_kept(reading):
    found = reading("species,A,B,C,D|a,5,1,1,7|b,3,0,2,5|c,0,0,1,1", layout="table")
    assert found.data.names == ("A", "B", "C", "D")
    assert "is the sum of the rest" in found.cautions[0]


def test_one_gene_among_many_may_be_called_cpm(reading):
    found = reading("sample,CPM," + ",".join(f"G{index}" for index in range(30)) + "|A" + ",2" * 31)
    assert found.data.species == 31
    assert '"CPM" as raw counts' in found.cautions[0]


def test_quantities_stand_in_for_an_empty_individual_count(reading):
    rows = "|".join(f"s{index % 3},,2,individuals" for index in range(1500))
    text = f"scientificName,individualCount,organismQuantity,organismQuantityType|{rows}"
    assert reading(text).data == mppp.Frequencies({1000: 3})


def test_a_noisy_kmer_spectrum_is_told_from_numbered_species(reading):
    k, random = np.arange(1, 1500), np.random.default_rng(0)
    spectrum = random.poisson(1e7 * 0.3**k + 3e5 * np.exp(-((k - 40) ** 2) / 200) + 1e8 / k**2)
    assert reading("|".join(map("{} {}".format, k, spectrum))).data.individuals == k @ spectrum
    with pytest.raises(mppp.InputError, match="--layout abundances"):
        reading("|".join(map("{} {}".format, k, random.permutation(spectrum))))
