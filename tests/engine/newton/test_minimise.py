from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import lsq_linear

from mppp.engine import devices, workload
from mppp.engine.batches import take_and_pad
from mppp.engine.newton import Box, Evaluation, Objective, RowCount, evaluate, minimise


class ByAutodiff(Objective):
    def for_device(self, problems, capacity):
        return replace(self, data=take_and_pad(self.data, problems, capacity)), problems.size

    def evaluate(self, x, problems, wanted):
        data = jax.tree.map(lambda array: array[problems], self.data)
        parts = (jax.vmap(f)(x, data) for f in (self.loss, jax.grad(self.loss), jax.hessian(self.loss)))
        return Evaluation(*parts, jnp.zeros(len(x))), RowCount()


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Rosenbrock(ByAutodiff):
    data: np.ndarray

    def loss(self, x, steepness):
        return (x[0] - 1) ** 2 + steepness * (x[1] - x[0] ** 2) ** 2


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LeastSquares(ByAutodiff):
    data: tuple

    def loss(self, x, data):
        return ((data[0] @ x - data[1]) ** 2).sum()


WIDE = Box(np.full(2, -50.0), np.full(2, 50.0))


def valleys(size):
    rng = np.random.default_rng(0)
    return Rosenbrock(10 ** rng.uniform(0, 4, size)), rng.normal(0, 2, (size, 2))


def test_a_narrow_curved_valley_is_followed_to_its_end():
    found = minimise(Rosenbrock(np.array([1e6])), np.array([[-3.0, 9.0]]), WIDE, np.ones(1))
    assert found.converged[0] and found.x[0] == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize("size", [1, 2, 5])
def test_optima_land_exactly_on_the_bounds_that_scipy_finds(size):
    rng, box = np.random.default_rng(size), Box(np.full(size, -0.3), np.full(size, 0.7))
    matrices, targets = rng.normal(size=(200, 8, size)), rng.normal(0, 2, (200, 8))
    found = minimise(LeastSquares((matrices, targets)), rng.uniform(-0.3, 0.7, (200, size)), box, np.ones(200))
    exact = [lsq_linear(*problem, box, method="bvls") for problem in zip(matrices, targets, strict=True)]
    assert found.converged.all() and found.x == pytest.approx(np.array([each.x for each in exact]), abs=1e-4)
    on_bound = np.array([each.active_mask for each in exact])
    assert on_bound.any() and np.array_equal(1 * (found.x == 0.7) - (found.x == -0.3), on_bound)


def test_a_search_is_the_same_alone_and_among_others():
    objective, starts = valleys(300)
    together = minimise(objective, starts, WIDE, np.ones(300))
    for row in (0, 15, 16, 127, 128, 299):
        alone = minimise(Rosenbrock(objective.data[[row]]), starts[[row]], WIDE, np.ones(1))
        assert np.array_equal(alone.x[0], together.x[row]) and alone.at.loss[0] == together.at.loss[row]


def test_a_start_that_is_not_finite_fails_alone_and_a_search_cut_short_has_not_converged():
    objective, starts = Rosenbrock(np.array([np.nan, 1, 1e6])), np.array([[0, 0], [1.1, 1.1], [-3, 9.0]])
    found = minimise(objective, starts, WIDE, np.ones(3), max_steps=10)
    assert found.converged.tolist() == [False, True, False] and found.at.loss[0] == np.inf
    assert evaluate(objective, starts).loss[1:] == pytest.approx([0.01 + 0.11**2, 16])


def test_an_accelerator_gets_few_calls_and_few_wasted_rows(monkeypatch):
    objective, starts = valleys(3000)
    monkeypatch.setattr(devices, "is_accelerator", lambda device: True)
    with workload.counting() as count:
        found = minimise(objective, starts, WIDE, np.ones(3000))
    assert found.converged.all() and found.x == pytest.approx(1, abs=1e-3)
    assert count.round_trips <= 3 and count.rows_needed <= count.rows_computed <= 2 * count.rows_needed
