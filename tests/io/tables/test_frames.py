from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import mppp

SITES = {"A": {"Parus major": 12, "Pica pica": 5}, "B": {"Parus major": 3}}
WIDE = pd.DataFrame(SITES)
LONG = pd.DataFrame([(site, *row) for site in SITES for row in SITES[site].items()], columns=["site", "species", "n"])

SURVEYS = {
    "with NaN": WIDE,
    "transposed": WIDE.T,
    "nullable": WIDE.astype("Int64"),
    "sparse": WIDE.fillna(0).astype(pd.SparseDtype(int, 0)),
    "text": WIDE.fillna(0).astype(str),
    "names in a column": WIDE.rename_axis("taxon").reset_index(),
    "margins": LONG.pivot_table("n", "species", "site", "sum", margins=True, margins_name="Total"),
    "long": LONG,
    "long, filtered": LONG.set_axis([3, 8, 9]),
    "categorical": LONG.astype({"site": "category", "species": "category"}),
    "grouped": LONG.groupby(["site", "species"])["n"].sum(),
    "Counters": {site: Counter(counts) for site, counts in SITES.items()},
}


@pytest.mark.filterwarnings("error::FutureWarning")
@pytest.mark.parametrize("kind", SURVEYS)
def test_surveys(contents, kind):
    assert contents(mppp.read(SURVEYS[kind])) == SITES


def test_the_frame_is_left_as_it_was():
    before = WIDE.copy()
    mppp.read(WIDE)
    pd.testing.assert_frame_equal(WIDE, before)


@pytest.mark.parametrize(
    "source",
    [
        Counter("aabbbc"),
        {"a": 2, "b": 3, "c": 1},
        pd.Series(list("aabbbc")).value_counts(),
        list("aabbbc"),
        pd.Series(list("aabbbc")),
    ],
)
def test_named_counts(contents, source):
    assert contents(mppp.read(source)) == {"a": 2, "b": 3, "c": 1}


def test_every_key_of_a_counter_is_a_species(contents):
    words = ["units", "units", "Total", "NA", "New York", "new york", "unknown", "sum"]
    assert contents(mppp.read(Counter(words))) == contents(mppp.read(words)) == Counter(words)
    assert contents(mppp.read(Counter(words), ignore="NA")) == Counter(words) - Counter(["NA"])


@pytest.mark.parametrize("kind", [list, tuple, iter, np.array, pd.Series])
def test_abundances(kind):
    assert mppp.read(kind([1, 3, 0, 1, 1, 2])) == mppp.Frequencies({1: 3, 2: 1, 3: 1})


@pytest.mark.parametrize("kind", [dict, Counter, pd.Series])
def test_numbers_as_keys_need_a_layout(kind):
    source = kind({1: 11, 2: 4})
    with pytest.raises(mppp.InputError, match="--layout frequencies"):
        mppp.read(source)
    assert mppp.read(source, layout="frequencies").species == 15
    assert mppp.read(source, layout="abundances").species == 2


@pytest.mark.parametrize("kind", [np.array, list, sparse.csr_array, sparse.coo_matrix, sparse.lil_array])
def test_a_matrix_needs_its_orientation(kind):
    table = kind([[5, 0, 1], [2, 2, 0], [0, 4, 0]])
    with pytest.raises(mppp.InputError, match="species_in"):
        mppp.read(table)
    assert [sample.individuals for sample in mppp.read(table, species_in="columns")] == [6, 4, 4]
    assert [sample.individuals for sample in mppp.read(table, species_in="rows")] == [7, 6, 1]


def test_a_frame_of_booleans_is_incidence():
    assert mppp.read(WIDE > 0) == mppp.Incidence({1: 1, 2: 1}, 2)


def test_other_layouts():
    assert mppp.read(pd.DataFrame({"frequency": [1, "2+"], "species": [5, 2]})).to_dict() == {1: 5, "2+": 2}
    assert mppp.read(pd.DataFrame({"effort": [0.125, 2], "species": [5, 7]})) == mppp.Accumulation([0.125, 2], [5, 7])


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (WIDE / 20, 'the DataFrame, row 1, column "A": 0.6 is not a count'),
        (sparse.csr_array([[1, -2]]), "sample 2, species 1: -2 is negative"),
        (Counter(a=2, b=-1), 'species "b": -1 is negative'),
        ({"A": Counter(a=2), "B": Counter(b=0.5)}, 'sample "B", species "b": 0.5 is not a count'),
        (["5", "3", "NA"], 'row 3: "NA" is not a count'),
        (Counter(), "empty"),
        (pd.DataFrame(), "empty"),
        ([], "empty"),
        ([1, np.inf], "row 2"),
        (7, "not a file or a table"),
        (mppp.datasets.load("bird"), "read already"),
    ],
)
def test_refusals(source, words):
    with pytest.raises(mppp.InputError, match=words):
        mppp.read(source, species_in="rows")
