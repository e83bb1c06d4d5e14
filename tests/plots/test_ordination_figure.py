"""What the figure of an ordination draws."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import mppp
from tests.inference.composition import cases

TABLE = cases.table(12)
SHEET = pd.DataFrame({"arm": ["$a$", "_b", None] * 4, "mouse": np.arange(12) // 3, "day": [5, 1, 3] * 4}, TABLE.index)
RESULT = mppp.ordination(mppp.Study(TABLE, SHEET), min_count=1)
POINTS = RESULT.coordinates.to_numpy()


def drawn(*arguments, result=RESULT, **options):
    ax = mppp.plots.ordination(result, *arguments, ax=Figure().subplots(), **options)
    ax.figure.draw_without_rendering()
    return ax


def test_each_group_has_its_own_points_on_the_axes_asked_for():
    ax = drawn(SHEET[::-1], "arm", axes=(3, 1))
    for start, dots in enumerate(ax.collections):
        np.testing.assert_allclose(dots.get_offsets(), POINTS[start::3, [2, 0]])
    assert len(ax.get_legend().get_texts()) == 3 and ax.get_aspect() == 1
    assert ax.get_ylabel() == f"PCo1 ({RESULT.axes['share'].iloc[0]:.1%})"


def test_repeated_measures_are_joined_in_order_or_to_their_centroid():
    np.testing.assert_allclose(
        drawn(random="mouse", order="day").collections[0].get_segments()[1], POINTS[[4, 5, 3], :2]
    )
    spokes = drawn(random="mouse").collections[0].get_segments()
    np.testing.assert_allclose(spokes[4], [POINTS[3:6, :2].mean(axis=0), POINTS[4, :2]])


def test_numbers_get_a_colour_scale():
    assert drawn("day").collections[0].get_array().tolist() == SHEET["day"].tolist()


def test_samples_on_a_line_are_drawn_and_named():
    ax = drawn(result=mppp.ordination(cases.euclidean([0, 1, 3])))
    assert [each.get_text() for each in ax.texts] == ["sample 1", "sample 2", "sample 3"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"axes": (1, 4)}, "from 1 to 3"),
        ({"order": "day"}, "random="),
        ({"by": "x"}, "no column"),
        ({"result": TABLE}, "mppp.ordination"),
    ],
)
def test_what_cannot_be_drawn_is_refused(options, message):
    with pytest.raises(mppp.InputError, match=message):
        drawn(**options)
