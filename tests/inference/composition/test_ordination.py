"""Principal coordinates against vegan's, and against points whose places are known."""

import numpy as np
import pandas as pd
import pytest

import mppp
from tests.inference.composition import cases
from tests.inference.composition.cases import PLOTS, euclidean


def test_eigenvalues_and_points_are_those_of_vegans_wcmdscale():
    found = mppp.ordination(PLOTS, observed=True)
    eigenvalues, positive = np.array([0.8176072669155817, 0.49059619941019744, 0.2437873352141331]), 2.208759773866268
    np.testing.assert_allclose(found.axes[["eigenvalue", "share"]].T, [eigenvalues, eigenvalues / positive], rtol=1e-10)
    np.testing.assert_allclose(found.coordinates.iloc[0].abs(), [0.01403985509209, 0.249061444617189, 0.09041178677899])
    assert found.negative_share == pytest.approx(0.1194481731358425 / positive)
    assert "add up to 5.4% of the positive ones" in found.note and "PCo1 has 37.0%" in repr(found)


def test_points_in_a_plane_are_recovered_with_no_third_axis():
    matrix = euclidean(np.random.default_rng(0).normal(size=(9, 2)))
    found = mppp.ordination(matrix, axes=5)
    np.testing.assert_allclose(euclidean(found.coordinates.to_numpy()), matrix, atol=1e-10)
    assert list(found.coordinates) == ["PCo1", "PCo2"] and found.note == "No eigenvalue is negative."
    assert found.species.empty


def test_signs_do_not_depend_on_the_order_of_the_samples():
    table = cases.table(15)
    forward, backward = (mppp.ordination(each, min_count=1).coordinates for each in (table, table[::-1]))
    np.testing.assert_allclose(forward, backward[::-1], atol=1e-10)


@pytest.mark.parametrize("index", ["bray_curtis", "jaccard"])
def test_the_species_of_a_gradient_are_named_at_its_two_ends(index):
    table = cases.table(20, 30, (3000, 4000))
    is_wet = np.arange(20) < 10
    table = table.assign(
        **{f"{name}{k}": 900 * (is_wet == (name == "wet")) for name in ("wet", "dry") for k in range(5)}
    )
    taxonomy = pd.DataFrame({"Genus": "Aus", "Species": [name.strip("0123456789") for name in table]}, table.columns)
    found = cases.quietly(mppp.ordination, mppp.Study(table, taxonomy=taxonomy), index, min_count=1)
    first = found.species[found.species["axis"] == "PCo1"].groupby("direction")["taxon"].unique().map(list)
    wet_end, dry_end = ("rises", "falls")[:: int(np.sign(found.coordinates["PCo1"].iloc[0]))]
    assert first.to_dict() == {wet_end: ["Aus wet"], dry_end: ["Aus dry"]} and "Aus wet" in repr(found)
    if index == "bray_curtis":
        row = found.species.iloc[0]
        shares = table[row["species"]] / table.sum(axis=1)
        assert [row["correlation"], row["mean"]] == pytest.approx(
            [shares.corr(found.coordinates["PCo1"]), shares.mean()]
        )


def test_a_matrix_that_no_picture_shows_brings_a_warning():
    with pytest.warns(mppp.MpppWarning, match="negative eigenvalue is larger"):
        mppp.ordination(euclidean(np.arange(6.0)) ** 3)


def test_a_matrix_keeps_its_description_and_its_columns_may_be_in_any_order():
    matrix = mppp.dissimilarity(cases.table(8), "jaccard", min_count=1)
    found = mppp.ordination(matrix)
    assert "Jaccard" in found.description and "dissimilarity given" in mppp.ordination(matrix**0.5).description
    np.testing.assert_allclose(mppp.ordination(matrix.iloc[:, ::-1]).coordinates, found.coordinates)


def changed(row, column, value):
    matrix = pd.DataFrame(euclidean([0.0, 1, 3]), list("abc"), list("abc"))
    matrix.iloc[row, column] = value
    return matrix


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        (changed(0, 1, np.nan), {}, '"a" to "b" is nan'),
        (changed(0, 1, -1), {}, "0 or more"),
        (changed(0, 1, 2), {}, "symmetric"),
        (changed(0, 0, 0) * 0, {}, "all the same"),
        (changed(0, 0, 0), {"index": "jaccard"}, "index is for a table of counts"),
        (changed(0, 0, 0), {"size": 5}, "size is for a table of counts"),
        (changed(0, 0, 0), {"axes": 0}, "axes must be"),
    ],
)
def test_a_matrix_that_is_unsound_is_refused(matrix, options, message):
    with pytest.raises(mppp.MpppError, match=message):
        mppp.ordination(matrix, **options)
