import numpy as np
import pytest

from mppp.engine.newton import Box, Evaluation, minimise


def test_a_narrow_curved_valley_is_followed_to_its_end():
    def rosenbrock(points, _):
        x, y = points[0]
        wall, steep = y - x**2, 1e6
        gradient = [2 * (x - 1) - 4 * steep * x * wall, 2 * steep * wall]
        hessian = [[2 + steep * (8 * x**2 - 4 * wall), -4 * steep * x], [-4 * steep * x, 2 * steep]]
        return Evaluation(*(np.array([each]) for each in ((x - 1) ** 2 + steep * wall**2, gradient, hessian, 0.0)))

    found = minimise(rosenbrock, np.array([[-3.0, 9.0]]), Box(np.full(2, -50.0), np.full(2, 50.0)), np.ones(1))
    assert found.converged[0] and found.x[0] == pytest.approx([1, 1], abs=1e-4)
