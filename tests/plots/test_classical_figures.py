import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import mppp
from mppp import classical, plots
from tests import shared
from tests.classical import reference

SPIDER = mppp.datasets.load("spider")


def drawn(function, table, *arguments):
    """The axes, after a layout that fails on text which Matplotlib cannot set."""
    ax = Figure().subplots()
    assert function(table, *arguments, ax=ax) is ax
    ax.figure.draw_without_rendering()
    assert ax.get_xlabel() and ax.get_ylabel()
    assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()
    return ax


def points(ax, linestyle):
    found = np.vstack([line.get_xydata() for line in ax.lines if line.get_linestyle() == linestyle])
    return np.unique(found[np.isfinite(found).all(axis=1)], axis=0)


def entries(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("by", ["size", "coverage"])
def test_a_curve_is_solid_up_to_the_sample_and_dashed_beyond(by):
    table = classical.curve(SPIDER, 0)
    ax = drawn(plots.rarefaction, table, by)
    assert_allclose(points(ax, "-"), table.query("size <= 168")[[by, "hill"]])
    assert_allclose(points(ax, "--"), table.query("size >= 168")[[by, "hill"]])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == table["upper"].max()


def test_samples_at_a_common_size_get_a_row_each():
    table = classical.standardize(reference.survey(), 1, by="size")
    ax = drawn(plots.rarefaction, table)
    assert_allclose(ax.lines[0].get_xdata(), table["hill"])
    assert [label.get_text() for label in ax.get_yticklabels()] == table["sample"].tolist()


def test_profile():
    table = classical.hill(SPIDER, [2, 0, 1], bootstrap=0)
    ax = drawn(plots.hill_profile, table)
    assert_allclose(points(ax, "-"), table.sort_values("q")[["q", "hill"]])
    assert_allclose(points(ax, ":"), table.sort_values("q")[["q", "observed"]])


def test_ranks():
    table = classical.ranks(SPIDER)
    ax = drawn(plots.rank_abundance, table)
    assert_allclose(points(ax, "-"), table.query("count > 0")[["rank", "estimate"]].astype(float))
    assert_allclose(points(ax, "--"), table.query("count == 0")[["rank", "estimate"]].astype(float))
    assert ax.get_ylabel() == "Relative abundance"
    incidence = classical.ranks(mppp.Incidence({1: 5, 2: 3, 4: 2}, 6), bootstrap=0)
    assert drawn(plots.rank_abundance, incidence).get_ylabel() == "Incidence probability"


def test_each_table_of_similarity():
    survey = reference.survey(2)
    indices, common = classical.similarity(survey, bootstrap=5), classical.shared(survey)
    assert_allclose(drawn(plots.similarity, indices).lines[0].get_xdata(), indices["estimate"])
    assert_allclose(drawn(plots.similarity, common).lines[0].get_xdata(), common["estimate"] / common["observed"])
    parts, matrix = classical.partition(survey, bootstrap=5), classical.pairwise(survey, "horn")
    assert_allclose(points(drawn(plots.similarity, parts), "-"), parts.query("measure == 'overlap'")[["q", "estimate"]])
    assert_allclose(drawn(plots.similarity, matrix).images[0].get_array(), matrix)


def test_odd_names_and_values_that_are_infinite_or_undefined():
    survey = mppp.Survey([[1, 1, 1, 1], [1, 0, 0, 0], [0, 0, 0, 0], [3, 1, 2, 8]], [r"$\nonsense$", "_b", "none", "d"])
    shown = entries(drawn(plots.hill_profile, classical.hill(survey, bootstrap=5)))
    assert {r"\$\nonsense\$", " _b", "Infinite", "6 undefined, not drawn"} <= set(shown)
    assert "Extrapolated" in entries(drawn(plots.rarefaction, classical.curve(survey, bootstrap=5), "coverage"))
    assert "q = 2" in entries(drawn(plots.rarefaction, classical.standardize(survey, bootstrap=5)))
    with pytest.warns(mppp.MpppWarning):
        matrix = classical.pairwise(survey, "jaccard")
    assert drawn(plots.similarity, matrix).images[0].get_array().mask.sum() == 7
    disjoint = classical.shared(mppp.Survey([[2, 0], [0, 3]]))
    assert "1 undefined, not drawn" in entries(drawn(plots.similarity, disjoint))


def test_many_samples_share_one_entry():
    assert "12 samples" in entries(drawn(plots.rarefaction, classical.curve(reference.survey(12), bootstrap=0)))


@pytest.mark.parametrize("name", ["one species", "nearly all unique, large", "one count of a billion"])
def test_hard_samples(name):
    sample = shared.hard_samples()[name]
    table = classical.ranks(sample, bootstrap=3)
    assert drawn(plots.rank_abundance, table).get_xlim()[1] >= table["species"].sum()
    assert drawn(plots.rarefaction, classical.curve(sample, bootstrap=3)).get_xlim()[1] >= 2 * sample.individuals


@pytest.mark.parametrize("function", [plots.rarefaction, plots.hill_profile, plots.rank_abundance, plots.similarity])
def test_a_sample_in_place_of_its_table(function):
    with pytest.raises(mppp.InputError, match=r"table that mppp\.classical\."):
        function(SPIDER)
