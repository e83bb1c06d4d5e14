"""A table of sampling units, and the functions that take it as a sample."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array

import mppp

TABLE = pd.DataFrame(
    [[3, 0, 1, 0, 0], [0, 0, 0, 0, 0], [2, 1, 0, 0, 0], [1, 2, 0, 0, 1]],
    index=["p1", "p2", "p3", "p4"],
    columns=["wren", "robin", "jay", "owl", "tit"],
)


def test_it_is_the_incidence_of_its_table():
    units = mppp.Units(TABLE)
    assert isinstance(units, mppp.Incidence)
    assert (units.units, units.species, units.incidences, units.effort, units.f(1)) == (4, 4, 7, 4, 2)
    assert dict(zip(units.labels, units.abundances, strict=True)) == {"wren": 3, "robin": 2, "jay": 1, "tit": 1}
    np.testing.assert_array_equal(units.table.toarray(), TABLE.drop(columns="owl"))
    assert units.pooled() == mppp.Frequencies({6: 1, 3: 1, 1: 2}, effort=4)


def test_dense_sparse_and_pickled_tables_are_alike():
    units = mppp.Units(TABLE, ordered=True)
    assert units == mppp.Units(coo_array(TABLE.to_numpy()), True) == pickle.loads(pickle.dumps(units))
    assert units != mppp.Units(TABLE) and units != mppp.Units(TABLE[::-1], True)
    assert repr(units) == "<Units: 4 species in 4 ordered units>"


def test_efforts_are_matched_by_name_and_an_unsampled_unit_is_left_out():
    units = mppp.Units(TABLE, effort=pd.Series({"p4": 4, "p3": 3, "p2": 0, "p1": 1}))
    assert (units.names, units.efforts.tolist(), units.effort) == (("p1", "p3", "p4"), [1, 3, 4], 8)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, {"effort": 0}, 'unit "p1" is 0'),
        (TABLE, {"effort": [1, -1, 1, 1]}, 'unit "p2" is -1'),
        (TABLE, {"effort": [1, 2]}, "4 units but 2 efforts"),
        (TABLE, {"effort": {"p1": 1}}, 'no value for unit "p2"'),
        (TABLE, {"ordered": "date"}, "True or False"),
        (TABLE / 2, {}, 'unit "p1", species "wren": 1.5 is not a count'),
        (TABLE * 0, {}, "Every unit is empty"),
        ([1, 2], {}, "units by species"),
    ],
)
def test_mistakes_are_named(table, options, message):
    with pytest.raises(mppp.InputError, match=message):
        mppp.Units(table, **options)


@pytest.mark.parametrize("name", ["richness", "coverage", "hill", "curve", "indices"])
def test_classical_estimators_take_its_incidences(name):
    function, incidence = getattr(mppp.classical, name), mppp.Incidence({1: 2, 2: 1, 3: 1}, units=4)
    pd.testing.assert_frame_equal(function(mppp.Units(TABLE)), function(incidence))


def test_estimators_for_individuals_pool_its_counts_and_refuse_presences():
    units = mppp.Units(TABLE)
    pd.testing.assert_frame_equal(mppp.classical.extrapolate(units, 8), mppp.classical.extrapolate(units.pooled(), 8))
    with pytest.raises(mppp.InputError, match="presence alone"):
        mppp.classical.extrapolate(mppp.Units(TABLE > 0), 8)


def test_its_order_is_an_accumulation_curve():
    assert mppp.classical.accumulation_band(mppp.Units(TABLE, True))["share"].tolist() == [0.5, 0.5, 0.75, 1]
