"""The files of other programs. Those written here are other spellings of the kinds in ../shared/data/tool_files."""

import io
import json
import shutil
import subprocess

import numpy as np
import pytest
import rdata

import mppp
from tests import shared
from tests.io.tabbed import counts_in

ADVICE = {
    # What a refusal has to say, and the options that follow it.
    "records_ringing.csv": "--layout long --count-column none",
    "long_numeric_site_a.csv": "--layout long --count-column Freq --species-column Var2 --sample-column Var1",
    "taxid_counts_a.txt": "--layout abundances",
    "types_a.tfl": "--species-column type --count-column f",
    "spader_abu_count.csv": "--layout frequencies",
    "spader_inci_count_a.csv": "--layout frequencies",
    "spader_T_row_a.csv": "--layout incidence-counts",
}
CAUSES = {
    "tree_a.qza": "Phylogeny[Rooted]",
    "alpha_vector_c.qza": "not a feature table",
    "labels.sabund": "--sheet LABEL",
    "error_cell.xls": 'row 3, column "Wood": "#DIV/0!"',
    "error_cell_unnumbered.xlsx": "row 3",
}


def test_each_reads_as_expected_at_once_or_on_following_the_advice(run):
    for name, expected in json.loads(shared.path("data/tool_files/expected.json").read_text()).items():
        command = ["describe", shared.path(f"data/tool_files/{name}"), "--format", "json", *expected.get("options", ())]
        result = run(*command)
        if "refused" in expected:
            assert result.status == 2 and CAUSES[name] in result.err, name
            continue
        if name in ADVICE:
            assert "or_refused" in expected and all(flag in result.err for flag in ADVICE[name].split()[::2]), name
            result = run(*command, *ADVICE[name].split())
        assert result.status == 0, (name, result.err)
        assert "warns" not in expected or "catch-all" in result.out + result.err
        for found, wanted in zip(json.loads(result.out)["samples"], expected["samples"], strict=True):
            assert wanted.items() <= found.items(), name


KRAKEN = "#~made~today\n90 9 0 40 30 G 5 Aus\n50 5 3 20 15 S 6 Aus~a\n20 2 2 9 8 S1 7 Aus~a~x\n40 4 4 9 9 S 8 Aus~b\n"
LINEAGES = "taxon A B\nBac 9 4\nBac;Firm 6 4\nBac;Prot 3 0\nBac;Firm;Aus 5 1\nBac;Firm;Bus 1 3\nBac;Prot;Cus 2 0\n"
LINEAGE_RECORDS = "sample taxon count\n" + "".join(
    f"{sample} {row.split()[0]} {row.split()[column]}\n"
    for column, sample in enumerate("AB", 1)
    for row in LINEAGES.splitlines()[1:]
)
RANKED = "taxon tier A B\nAus genus 9 4\nAus~a species 5 1\nAus~b species 4 3\n"
EBIRD = "CATEGORY SCIENTIFIC~NAME OBSERVATION~COUNT SAMPLING~EVENT~IDENTIFIER GROUP~IDENTIFIER\n"
RAGGED = "Wood 12 4 9 1 1\nPond 8 2 8 1\n"


@pytest.mark.parametrize(
    ("text", "options", "counts"),
    [
        (KRAKEN, {}, [[5, 4]]),
        (KRAKEN, {"rank": "Genus"}, [[9]]),
        (LINEAGES, {}, [[5, 2, 1], [3, 1]]),
        (LINEAGES, {"rank": 2}, [[6, 3], [4]]),
        ("taxon A B\nBac 1 1\nBac;Firm 6 4\nBac;Firm;Aus 9 1\n", {}, [[9, 6, 1], [4, 1, 1]]),
        (
            "name taxonomy_id taxonomy_lvl a_num a_frac b_num b_frac\nAus 5 G 3 .6 1 .2\nBus 9 G 2 .4 4 .8\n",
            {},
            [[3, 2], [4, 1]],
        ),
        ("taxonomy_id rank a b\n0 no~rank 70 9\n5 genus 9 4\n6 species 5 1\n8 species 4 3\n", {}, [[5, 4], [3, 1]]),
        ("#mOTU consensus_taxonomy a\nref_1 Aus 4\nref_2 Bus 1\nunassigned unassigned 50\n", {}, [[4, 1]]),
        ("label numOtus Otu1 Otu2\n0.03 2 a,b,c d\n", {"name": "x.list"}, [[3, 1]]),
        ("unique 2 3 1\n0.03 3 1 0 1\n", {"name": "x.sabund", "sheet": "0.03"}, [[3, 1]]),
        ("sequence_id v_call j_call clone_id\ns1 V1 J1 7\ns2 V1 J1 7\ns3 V2 J1 9\n", {}, [[2, 1]]),
        ("cloneId readCount readFraction vEnd\n0 6.0 0.75 -1\n1 2.0 0.25 12\n", {}, [[6, 2]]),
        ("rearrangement amino_acid templates sample_name\nAC T 3 x\nAG S 1 x\nAC T 2 y\n", {}, [[3, 1], [2]]),
        ("Plots\n3 2\n4 0 1\n2 2 7\n", {}, [[4, 1], [7, 2, 2]]),
        ("Plots *SampleSet* 1 1 1\n2 2\n a b\nAus 4 0\nBus 2 7\n", {}, [[4, 2], [7]]),
        ("Plots *SampleSet* 3\n3 2\n1 1 4\n2 1 1\n3 2 7\n-1 -1 -1\n", {}, [[4, 1], [7]]),
        (
            "pct clade own code taxon name\n"
            + KRAKEN.partition("\n")[2]
            .replace(" 40 30", "")
            .replace(" 20 15", "")
            .replace(" 9 8 ", " ")
            .replace(" 9 9 ", " "),
            {},
            [[5, 4]],
        ),
        ("% reads taxReads kmers rank taxName\n90 9 0 70 genus Aus\n50 5 3 40 species Aus~a\n", {}, [[5]]),
        (
            "#perc tot_all tot_lvl a_all a_lvl b_all b_lvl lvl_type taxid name\n90 9 0 6 0 3 0 G 5 Aus\n"
            "90 9 9 6 6 3 3 S 6 Aus~a\n",
            {},
            [[6], [3]],
        ),
        ("60 6 6 G 5 Bacillus\n40 4 4 G 9 Bacillus\n", {}, [[6, 4]]),
        (
            "#clade_name clade_taxid relative_abundance estimated_number_of_reads_from_the_clade\nk__B 2 100.0 9\n"
            "k__B|g__A 2|5 100.0 9\nk__B|g__A|s__a 2|5|6 55.6 5\nk__B|g__A|s__b 2|5|7 44.4 4\n",
            {},
            [[5, 4]],
        ),
        *((LINEAGES.replace(";", mark), {}, [[5, 2, 1], [3, 1]]) for mark in ("/", "~>~", ":")),
        (LINEAGE_RECORDS, {}, [[5, 2, 1], [3, 1]]),
        (LINEAGES, {"rank": "none"}, [[9, 6, 5, 3, 2, 1], [4, 4, 3, 1]]),
        (RANKED, {"rank": "species"}, [[5, 4], [3, 1]]),
        (RANKED, {"rank": "none"}, [[9, 5, 4], [4, 3, 1]]),
        (
            "sequence_id v_call j_call clone_id cell_id umi_count\ns1 V J 7 c1 30\ns2 V J 7 c1 12\ns3 V J 7 c2 9\n"
            "s4 V J 9 c3 8\n",
            {},
            [[2, 1]],
        ),
        ("sequence_id v_call j_call umi_count duplicate_count\ns1 V J  5\ns2 V J  1\n", {}, [[5, 1]]),
        ("count freq cdr3nt cdr3aa VEnd\n3 0.75 TGT C -1\n1 0.25 TGC C 8\n", {}, [[3, 1]]),
        (
            EBIRD + "species Aus~a 3 S1 G1\nspecies Aus~a 3 S2 G1\nspuh Aus~sp. 9 S1 G1\nspecies Aus~b 1 S3 \n",
            {"sample_column": "none"},
            [[3, 1]],
        ),
        (RAGGED, {"layout": "abundances"}, [[12, 9, 4, 1, 1], [8, 8, 2, 1]]),
        (RAGGED, {"layout": "incidence-counts"}, [[9, 4, 1, 1], [8, 2, 1]]),
    ],
)
def test_other_spellings(text, options, counts):
    assert counts_in(text, **options) == counts


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (KRAKEN, {"rank": "order"}, "Choose one of .* with --rank"),
        (RANKED, {}, "--rank species; .* --rank none"),
        (RAGGED, {}, "line 2: .* --layout abundances"),
        ("*MultipleSampleSets* 2\nPlots *SampleSet* 1\n1 2\n4 0\n", {}, "a batch of EstimateS"),
        ("Plots *SampleSet* 1\n3 2\n4 0\n2 7\n", {}, "declares 3 species and 2 samples"),
        ("species a b c\nAus r + 2a\nBus 2a r +\nCus + + r\n", {}, "may hold the data as marks"),
        ("species count\nAus 3\nBus 1\n", {"rank": "genus"}, "--rank applies to a taxonomic profile"),
        ("SCIENTIFIC~NAME OBSERVATION~COUNT\nAus~a 3\nAus~b X\n", {}, "line 3: X marks .* --missing 1"),
        (
            '"species" n note\n' + "Aus 1 a\n" * 300 + 'Bus 1 "b\nCus 1 c\nDus 1 d"\n',
            {},
            "line 302: a quote .* line 304",
        ),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(mppp.InputError, match=message):
        counts_in(text, **options)


@pytest.mark.parametrize("options", [{}, {"layout": "incidence"}])
@pytest.mark.parametrize("heading", ["species", "bird"])
def test_marks_before_the_names_are_read(reading, contents, heading, options):
    text = f"t3,t2,t1,{heading}|x,x,x,Aus|,x,,Bus|x,,x,Cus|x,,,Dus|"
    data = reading(text, header=True, species_in="rows", **options).data
    assert data.units == 3 and contents(data) == {"Aus": 3, "Bus": 1, "Cus": 2, "Dus": 1}


def test_lineages_of_which_a_few_could_be_subtotals_get_a_warning():
    text = "taxon a\nA;B 7\nA;B;c 5\nA;B;d 2\nA;E;f 1\nA;G;h 4\n"
    with pytest.warns(UserWarning, match="Some lineages extend others"):
        assert mppp.read(io.StringIO(text.replace(" ", "\t"))).species == 5
    assert counts_in(text, ignore=["A;B"]) == [[5, 4, 2, 1]]
    assert counts_in(text, rank="none") == [[7, 5, 4, 2, 1]]


def test_a_tree_artifact_is_a_tree_and_a_flood_of_brackets_is_not():
    assert isinstance(mppp.read_tree(shared.path("data/tool_files/tree_a.qza")), mppp.Tree)
    with pytest.raises(mppp.InputError, match="far more brackets"):
        mppp.Tree("(" * 20_000_000)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_what_r_saves(tmp_path):
    script = """m <- matrix(c(5, 1, 0, 2, 2, 7), 3, dimnames = list(c("a", "b", "c"), c("Wood", "Pond")))
        v <- table(c("a", "b", "a")); saveRDS(v, "v.rds"); save(m, v, file = "both.RData"); write.csv(m, "m.csv")
        saveRDS(as.data.frame(t(m)), "frame.rds"); saveRDS(sum, "function.rds")
        saveRDS(list(A = c(12, 9, 4, 1, 1), B = c(8, 8, 2)), "list.rds", compress = "xz")"""
    subprocess.run(["Rscript", "-e", script.replace("\n", ";")], cwd=tmp_path, check=True)
    survey = mppp.Survey([[5, 1, 0], [2, 2, 7]], ["Wood", "Pond"], list("abc"))
    assert mppp.read(tmp_path / "both.RData", sheet="m", species_in="rows") == survey
    assert mppp.read(tmp_path / "frame.rds", species_in="columns") == mppp.read(tmp_path / "m.csv", species_in="rows")
    assert mppp.read(tmp_path / "v.rds").to_dict() == {1: 1, 2: 1}
    incidences = mppp.read(tmp_path / "list.rds", layout="incidence-counts")
    assert [(each.units, each.species) for each in incidences] == [(12, 4), (8, 2)]
    for name, message in (("both.RData", "--sheet NAME"), ("function.rds", "holds no table")):
        with pytest.raises(mppp.InputError, match=message):
            mppp.read(tmp_path / name)


def test_an_r_list_and_a_damaged_one(tmp_path):
    rdata.write_rds(tmp_path / "list.rds", {"A": np.array([46, 3, 1]), "B": np.array([8, 2])}, compression=None)
    assert [each.individuals for each in mppp.read(tmp_path / "list.rds")] == [50, 10]
    with pytest.raises(mppp.InputError, match="cannot be read as R data"):
        mppp.read(io.BytesIO((tmp_path / "list.rds").read_bytes()[:40]))
