import numpy as np
import pytest

from mppp.numerics.gauss import gauss_rule_for_points


def test_gauss_nodes_keep_seven_moments_of_each_run():
    rng = np.random.default_rng(0)
    runs = [rng.random(50), np.array([2.0]), np.array([1.0, 1, 1, 3, 3]), 5 + 1e-9 * rng.random(9), rng.random(4)]
    weights = [rng.lognormal(0, 4, run.size) for run in runs]
    starts = np.cumsum([0, *map(len, runs[:-1])])
    rules = gauss_rule_for_points(np.concatenate(runs), np.concatenate(weights), starts, 4)
    for run, weight, nodes, masses in zip(runs, weights, *rules, strict=True):
        assert masses @ np.vander(nodes, 8) == pytest.approx(weight @ np.vander(run, 8), rel=1e-12)
