import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mppp
from mppp import Frequencies, Incidence
from mppp.data.conversion import as_sample

abundances = st.lists(st.integers(0, 6) | st.integers(0, 10**15), min_size=1).filter(any)


@given(abundances)
def test_abundances_are_tallied(values):
    sample, tally = Frequencies.from_abundances(values), Counter(filter(None, values))
    assert list(sample.to_dict().items()) == sorted(tally.items())
    assert (sample.species, sample.individuals) == (tally.total(), sum(values))
    assert [sample.f(k) for k in range(1, 8)] == [tally[k] for k in range(1, 8)]
    assert sample == Frequencies(tally) == Frequencies.from_abundances(np.array(values[::-1], dtype=float))


def test_a_total_past_64_bits_is_exact():
    assert Frequencies({10**15: 10**6, 1: 1}).individuals == 10**21 + 1


def test_names_are_kept_and_repeats_added():
    sample = Frequencies.from_abundances(pd.Series([2, 0, 3, 1], ["a", "b", "a", "c"]))
    assert dict(zip(sample.labels, sample.abundances, strict=True)) == {"a": 5, "c": 1}


def test_an_open_class_leaves_some_things_undetermined():
    sample = Frequencies({"1": 5, 2: 3, "4+": 2})
    assert (sample.species, sample.f(3), sample.open_from, sample.open_species) == (10, 0, 4, 2)
    assert Frequencies(sample.to_dict()) == sample
    for ask in (lambda: sample.individuals, lambda: sample.f(4)):
        with pytest.raises(mppp.UndeterminedError, match=r"open \(4\+\)"):
            ask()
    assert Frequencies({1: 5, "4+": 0}).individuals == 5


def test_equality_is_of_the_data():
    sample = Frequencies({1: 2, 3: 1}, name="a")
    assert sample == Frequencies.from_abundances({"x": 1, "y": 3, "z": 1})
    assert sample not in (Frequencies({1: 2, 3: 1}, effort=2), Frequencies({1: 2, "3+": 1}), Incidence({1: 2, 3: 1}, 3))


@pytest.mark.parametrize(
    ("sample", "field"),
    [
        (Frequencies({1: 2}), "counts"),
        (Incidence({1: 2}, 3), "frequencies"),
        (mppp.Accumulation([1], [2]), "totals"),
        (mppp.Appearances({1: 2}, [0.5], 2), "times"),
        (mppp.Survey([[1, 2]]), "labels"),
    ],
)
def test_samples_are_immutable_and_can_be_sent_to_a_worker(sample, field):
    with pytest.raises(AttributeError, match="immutable"):
        setattr(sample, field, None)
    with pytest.raises(ValueError, match="read-only"):
        getattr(sample, field)[0] = 9
    assert pickle.loads(pickle.dumps(sample)) == sample


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({}, "empty"),
        ({1: 0}, "empty"),
        ({1: 4, 2: -1}, "class 2: -1 is negative"),
        ({1: 2.5}, "class 1: 2.5 is not a count"),
        ({1: 4, 1.5: 1}, "key 2 of the frequency table: 1.5 is not a count"),
        ({1: np.nan}, "class 1: nan is not a count"),
        ({1: 10**400}, "class 1: the number is too large"),
        ({"many": 1}, "'many' is not a count"),
        ({0: 3, 1: 2}, "seen 0 times"),
        ({1: 3, "1": 2}, "class 1 twice"),
        ({5: 1, "3+": 2}, "inside the open class"),
        ({"2+": 1, "3+": 2}, "more than one open class"),
        ({"1+": 4}, "at least 2"),
        ({f"{10**16}+": 4}, "above the largest count"),
        ([3, 1], "from_abundances"),
    ],
)
def test_a_bad_table(table, words):
    with pytest.raises(mppp.InputError, match=words):
        Frequencies(table)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([], "empty"),
        ([3, -1], "position 2: -1 is negative"),
        ([0.6, 0.4], "position 1: 0.6 is not a count. These look like proportions"),
        ({"wren": 12.5}, 'species "wren": 12.5 is not a count. Scaled'),
        (pd.Series([1, None], ["a", "b"], dtype="Int64"), 'species "b": .* is not a count'),
        (np.ma.array([1, 2], mask=[0, 1]), "position 2: the value is masked"),
        ([1, "2"], "position 2: '2' is not a count"),
        ([[1, 2], [3, 4]], "flat list"),
    ],
)
def test_bad_abundances(values, words):
    with pytest.raises(mppp.InputError, match=words):
        Frequencies.from_abundances(values)


@pytest.mark.parametrize("effort", [0, -1, np.inf, np.nan, "1"])
def test_a_bad_effort(effort):
    with pytest.raises(mppp.InputError, match="effort must be"):
        Frequencies({1: 2}, effort)


@given(st.lists(st.sets(st.sampled_from("abcdefg")), min_size=1).filter(any))
def test_incidence_from_species_lists(units):
    sample = Incidence.from_counts(Counter(name for unit in units for name in unit), len(units))
    assert (sample.species, sample.incidences) == (len(set.union(*units)), sum(map(len, units)))
    assert sample.f(len(units)) == len(set.intersection(*units))


@pytest.mark.parametrize(
    ("counts", "units", "words"),
    [([1, 6], 5, "in 6 units, but only 5"), ([1], 0, "units must be"), ([1], 2.5, "units must be"), ([0], 3, "empty")],
)
def test_bad_incidence(counts, units, words):
    with pytest.raises(mppp.InputError, match=words):
        Incidence.from_counts(counts, units)


def test_what_passes_for_a_sample():
    for data in ([2, 1, 1], Counter([7, 7, 8, 9]), {"a": 2, "b": 1, "c": 1}, mppp.Survey([[1, 2, 1]])):
        assert as_sample(data) == Frequencies({1: 2, 2: 1})
    for data, words in (({1: 2}, "could be a frequency"), ("a.csv", "mppp.read"), (mppp.Survey([[1], [2]]), "Pick")):
        with pytest.raises(mppp.InputError, match=words):
            as_sample(data)
