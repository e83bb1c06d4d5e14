"""The files of other programs. Those written here are other spellings of the kinds in ../shared/data/tool_files."""

import io
import json
import shutil
import subprocess
import zipfile

import numpy as np
import pytest
import rdata

import mppp
from tests import shared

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


def counts_in(text, name=None, **options):
    """Each sample's counts, from the largest down. A space stands for a tab."""
    file = io.BytesIO(text.replace(" ", "\t").replace("~", " ").encode())
    file.name = name
    data = mppp.io.describe(file, **options).data
    samples = data if isinstance(data, mppp.Survey) else [data]
    return [np.repeat(each.counts, each.frequencies)[::-1].tolist() for each in samples]


KRAKEN = "#~made~today\n90 9 0 40 30 G 5 Aus\n50 5 3 20 15 S 6 Aus~a\n20 2 2 9 8 S1 7 Aus~a~x\n40 4 4 9 9 S 8 Aus~b\n"
LINEAGES = "taxon A B\nBac 9 4\nBac;Firm 6 4\nBac;Prot 3 0\nBac;Firm;Aus 5 1\nBac;Firm;Bus 1 3\nBac;Prot;Cus 2 0\n"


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
    ],
)
def test_other_spellings(text, options, counts):
    assert counts_in(text, **options) == counts


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (KRAKEN, {"rank": "order"}, "Choose one of .* with --rank"),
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


def test_a_darwin_core_archive_is_read_by_its_description():
    terms = "".join(
        f'<field index="{i}" term="http://rs.tdwg.org/dwc/terms/{term}"/>'
        for i, term in [(1, "scientificName"), (2, "individualCount")]
    )
    core = '<core rowType="http://rs.tdwg.org/dwc/terms/Occurrence" fieldsTerminatedBy="\\t" ignoreHeaderLines="0">'
    files = '<files><location>a.txt</location></files><id index="0"/>'
    meta = f'<archive xmlns="http://rs.tdwg.org/dwc/text/">{core}{files}{terms}</core></archive>'
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("meta.xml", meta)
        archive.writestr("a.txt", "1\tAus a\t3\n2\tAus b\t1\n3\tAus a\t2\n")
        archive.writestr("b.txt", "species,count\nAus a,99\n")
    packed.seek(0)
    assert mppp.read(packed).to_dict() == {1: 1, 5: 1}


def test_a_tree_artifact_is_a_tree_and_a_flood_of_brackets_is_not():
    assert isinstance(mppp.read_tree(shared.path("data/tool_files/tree_a.qza")), mppp.Tree)
    with pytest.raises(mppp.InputError, match="far more brackets"):
        mppp.Tree("(" * 20_000_000)


@pytest.mark.parametrize("seed", range(30))
def test_records_among_decoy_columns_give_the_true_counts_or_a_refusal(seed):
    rng = np.random.default_rng(seed)
    truth = sorted(rng.integers(1, 9, 12).tolist(), reverse=True)
    names = rng.permutation(np.repeat([f"Aus~{letter}us" for letter in "abcdefghijkl"], truth))
    decoys = {
        "ticket": rng.permutation(names.size) + 7000,
        "span": rng.integers(40, 90, names.size),
        "load": rng.uniform(1, 9, names.size).round(1),
        "tier": np.full(names.size, "species"),
        "aside": rng.choice(["", "ok", '"by~the~mill', '6"'], names.size),
    }
    columns = {name: decoys[name] for name in rng.choice(list(decoys), rng.integers(1, 5), replace=False)}
    order = rng.permutation([*columns, "species"])
    rows = [order, *zip(*((columns | {"species": names})[name] for name in order), strict=True)]
    text = "\n".join(" ".join(map(str, row)) for row in rows)
    try:
        found = counts_in(text)
    except mppp.InputError:
        found = counts_in(text, layout="long", count_column="none", sample_column="none", separator="tab")
    assert found == [truth]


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


@pytest.mark.parametrize("seed", range(30))
def test_a_table_among_decoy_columns_gives_the_true_counts_or_a_refusal(seed):
    rng = np.random.default_rng(seed)
    samples = {
        f"pool{i}": rng.negative_binomial(0.6, 0.1, 15) + (np.arange(15) == 0) for i in range(rng.integers(1, 4))
    }
    decoys = {
        "ticket": rng.permutation(15) * 13 + 500,
        "span": rng.integers(40, 90, 15),
        "load": rng.uniform(1, 9, 15).round(1),
        "tier": np.full(15, "species"),
        "aside": rng.choice(["fine", "ok", '"by~the~mill', '6"'], 15),
    }
    chosen = rng.choice(list(decoys), rng.integers(1, 5), replace=False).tolist()
    columns = {"species": [f"Aus~{letter}us" for letter in "abcdefghijklmno"]}
    columns |= {name: decoys[name] for name in chosen[::2]} | samples | {name: decoys[name] for name in chosen[1::2]}
    text = "\n".join(" ".join(map(str, row)) for row in [columns, *zip(*columns.values(), strict=True)])
    try:
        found = counts_in(text)
    except mppp.InputError:
        found = counts_in(text, ignore=chosen, separator="tab")
    assert found == [sorted(counts[counts > 0].tolist(), reverse=True) for counts in samples.values()]
