"""The occupancy chances against exact whole-number arithmetic, and the rule that sums over them."""

from math import comb, log

import numpy as np
import pytest
from scipy.stats import binom, poisson

from mppp.numerics.interpolation import Stencils
from mppp.numerics.occupancy import log_occupancy, rule_for_balls


@pytest.mark.parametrize(("boxes", "k"), [(2, 1), (2, 2), (7, 3), (50, 49), (300, 120), (300, 300), (10_000, 150)])
def test_chances_match_inclusion_and_exclusion(boxes, k):
    balls = [k, k + 1, k + 2, k + 12, 2 * k + 20, 9 * k + 100]
    ways = [comb(boxes, k) * sum((-1) ** i * comb(k, i) * (k - i) ** j for i in range(k)) for j in balls]
    exact = [log(count) - j * log(boxes) for count, j in zip(ways, balls, strict=True)]
    np.testing.assert_allclose(log_occupancy(k, np.array(balls, float), boxes), exact, rtol=1e-13, atol=1e-10)
    assert log_occupancy(k, np.array([k - 1.0]), boxes) == -np.inf


@pytest.mark.parametrize("boxes", [2, 30, 1000])
@pytest.mark.parametrize("per_box", [0.02, 0.7, 6])
def test_a_poisson_number_of_balls_fills_a_binomial_number_of_boxes(boxes, per_box):
    (j, weights), chance = rule_for_balls(boxes), -np.expm1(-per_box)
    k = max(round(boxes * chance), 1)
    found = weights @ (poisson.pmf(j, boxes * per_box) * np.exp(log_occupancy(k, j, boxes)))
    assert found == pytest.approx(binom.pmf(k, boxes, chance), rel=1e-10)


def test_stencils_reproduce_polynomials():
    nodes, points = np.geomspace(1, 9, 20), np.linspace(1, 9, 33)
    np.testing.assert_allclose(Stencils.lagrange(nodes, points, 6).interpolate(nodes**5), points**5, rtol=1e-12)
