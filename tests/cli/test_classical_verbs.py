import io
import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mppp
from mppp import classical

FILES = {
    "two.csv": "species,north,south\nAbies alba,5,1\nBetula,1,2\nCarpinus,2,0\nFagus,1,1\nIlex,0,7\nTaxus,1,2",
    "three.csv": "species,a,b,c\nx,5,1,0\ny,1,2,0\nz,2,0,1",
    "tree.nwk": "((Abies_alba:2,Taxus:2):1,((Betula:1,Carpinus:1):1,Fagus:2):1,Ilex:3);",
    "traits.csv": "species,height\nAbies_alba,50\nBetula,25\nCarpinus,22\nFagus,40\nIlex,10\nTaxus,15",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize(
    ("line", "call"),
    [
        ("richness --cutoff 3 --no-small-sample", lambda s, t, d: classical.richness(s, cutoff=3, small_sample=False)),
        ("richness --tree tree.nwk --traits traits.csv", lambda s, t, d: classical.richness(s, tree=t, distances=d)),
        ("curve --seed 3 --level 0.8", lambda s, t, d: classical.curve(s, seed=3, level=0.8)),
        ("curve --q 0 --sizes 3,40 --analytic", lambda s, t, d: classical.curve(s, 0, [3, 40], analytic=True)),
        ("curve --coverages 0.7 --sample south", lambda s, t, d: classical.curve(s["south"], coverages=0.7)),
        (
            "curve --common size --tree tree.nwk --depth 2",
            lambda s, t, d: classical.standardize(s, by="size", tree=t, depth=2),
        ),
        ("ranks --sample north --bootstrap 20", lambda s, t, d: classical.ranks(s["north"], bootstrap=20)),
        ("similarity --tree tree.nwk --bootstrap 9", lambda s, t, d: classical.similarity(s, tree=t, bootstrap=9)),
        ("similarity --traits traits.csv", lambda s, t, d: classical.shared(s, distances=d)),
        ("similarity --table terms", lambda s, t, d: classical.shared(s, terms=True)),
        ("similarity --table partition --q 3", lambda s, t, d: classical.partition(s, 3)),
        ("similarity --matrix horn --no-corrected", lambda s, t, d: classical.pairwise(s, "horn", corrected=False)),
    ],
)
def test_a_verb_prints_the_table_of_its_function(run, line, call):
    expected = call(mppp.read("two.csv"), mppp.read_tree("tree.nwk"), mppp.read_distances("traits.csv", traits=True))
    numbers = expected.select_dtypes("number")
    result = run(*line.split(), "two.csv", "--format", "csv")
    assert result.status == 0, result.err
    assert_allclose(pd.read_csv(io.StringIO(result.out))[numbers.columns], numbers.astype(float))


def test_chosen_samples(run):
    result = run(
        "similarity", "three.csv", "--compare", "c", "--compare", "a", "--matrix", "jaccard", "--format", "json"
    )
    assert json.loads(result.out)[0] == {"sample": "c", "c": 1, "a": pytest.approx(1 / 3)}


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("curve two.csv --plot-by coverage", "Hill number of order 2"),
        ("curve two.csv --q 0 --tree tree.nwk", "Branch diversity of order 0"),
        ("curve two.csv --common coverage", "at coverage"),
        ("ranks three.csv", "Undetected species"),
        ("similarity two.csv --matrix horn", "north"),
    ],
)
def test_figures(run, folder, line, text):
    assert run(*line.split(), "--bootstrap", 5, "--plot", "figure.svg").status == 0
    assert text in (folder / "figure.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "richness three.csv --tree tree.nwk",
            'lacks 3 of the 3 species counted, with 100% of the counts: "x", "y", "z"',
        ),
        ("richness two.csv --tree absent.nwk", "absent.nwk"),
        ("richness two.csv --distances traits.csv", "--traits"),
        ("curve two.csv --common size --sizes 4", "Leave out --sizes"),
        ("curve two.csv --plot figure.txt", ".png"),
        ("curve two.csv --plot-by size", "--plot FILE"),
        ("similarity --example bird", "one sample"),
        ("similarity three.csv --table shared", "--compare"),
        ("similarity two.csv --table terms --plot figure.png", "no figure"),
    ],
)
def test_mistakes(run, line, message):
    result = run(*line.split())
    assert (result.status, result.out) == (2, "")
    assert message in result.err
