"""Gradients against finite differences, and the models under jit, grad and vmap."""

import subprocess
import sys
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import mppp

INF = np.inf
COUNTS = np.array([1, 2, 30, 65, 5000, 1e9])


def poisson_limit(a, b1, c1, r2):
    return mppp.RDR1(a, b1, INF, c1, INF, r2=r2)


def outputs(family, params):
    model = family(*params)
    finite = [model.log_derivative(COUNTS, 1.7), jnp.log(model.esac(np.array([0.2, 30])))]
    return jnp.concatenate([*finite, model.hill([0, 1, 2.5])])


@cache
def compiled(family):
    def function(params):
        return outputs(family, params)

    return jax.jit(function), jax.jit(jax.jacrev(function))


CASES = [
    (mppp.LDR1, (7, 0.3, 0)), (mppp.LDR1, (7, 0.3, 1e-13)), (mppp.LDR1, (7, 0.3, 1)), (mppp.LDR1, (7, 0.3, 1 + 1e-11)),
    (mppp.LDR1, (7, 0.3, 0.5)), (mppp.LDR1, (7, 0, 2)), (mppp.LDR1, (7, 1e-9, 2)), (mppp.LDR1, (7, 1e-9, 0.8)),
    (mppp.LDR2, (7, 0.3, 0.6, 0)), (mppp.LDR2, (7, 0.3, 0, 2)),
    (mppp.RDR1, (7, 0.05, 1.4, 0.4, 0.9)), (mppp.RDR1, (7, 0.5, 0.5, 0.4, 0.9)), (mppp.RDR1, (7, 0.05, 1.4, 1.2, 0)),
    (mppp.RDR1, (7, 0.05, 1.4, 1e-14, 1.2)), (mppp.RDR1, (7, 0, 1.4, 0.3, 0.9)), (mppp.RDR1, (7, 1e-9, 1e6, 0.3, 1e6)),
    (poisson_limit, (7, 0.6, 0.2, 0.3)), (poisson_limit, (7, 0.03, 0.9, 80)),
    (mppp.Lognormal, (7, 1, 0)), (mppp.Lognormal, (7, 1, 1e-3)), (mppp.Lognormal, (7, 1, 1.3)),
    (mppp.Lognormal, (7, -25, 7)),
]  # fmt: skip


@pytest.mark.parametrize(("family", "params"), CASES, ids=lambda value: getattr(value, "__name__", str(value)))
@pytest.mark.slow_unless("LDR1-")
def test_gradients_are_finite_and_match_finite_differences(family, params):
    params = np.array(params, dtype=float)
    with jax.enable_x64(True):
        function, jacobian = compiled(family)
        values, gradients = np.array(function(params)), np.array(jacobian(params))
        assert np.isfinite(gradients).all()
        for i, value in enumerate(params):
            if value == 0 and i == 1:
                continue  # ψ has a term b^(1 − 1/c), whose slope at b = 0 is infinite
            on_edge = value == 0 or (i == 2 and family is mppp.LDR1 and value < 1e-10)
            step = 1e-6 if on_edge else 1e-5 * abs(value)
            ahead, further, behind = (
                np.array(function(params + step * n * np.eye(len(params))[i])) for n in (1, 2, -1)
            )
            with np.errstate(invalid="ignore"):
                slopes = (4 * ahead - 3 * values - further if on_edge else ahead - behind) / (2 * step)
            usable = np.isfinite(slopes) & np.isfinite(values)
            usable[4:6] &= not on_edge  # at a large count, no step away from the edge is small
            usable[3:6] &= params[1] != params[2]  # nor is one that parts two equal poles, as checked below
            rounding = 3e-14 * np.maximum(np.abs(values), 30) / step
            assert usable.sum() >= 5
            assert (np.abs(gradients[:, i] - slopes) <= 2e-6 * np.abs(slopes) + rounding)[usable].all(), i


@pytest.mark.slow
def test_equal_poles_have_the_gradient_of_ldr1():
    with jax.enable_x64(True):
        both = jax.jacrev(lambda b: mppp.RDR1(7, b, b, 0.4, 0.9).log_derivative(COUNTS))(0.5)
        one = jax.jacrev(lambda b: mppp.LDR1(7, b / 1.3, 1 / 1.3).log_derivative(COUNTS))(0.5)
    np.testing.assert_allclose(both, one, rtol=1e-8)


MODELS = [mppp.LDR1(14.7, 0.044, 0.77), mppp.RDR1(12, 0.05, 1.4, 0.6, 0.7), mppp.Lognormal(85, 1.2, 1.3)]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_autodiff_of_the_curve_is_its_first_derivative(model):
    with jax.enable_x64(True):
        slopes = jax.vmap(jax.grad(model.esac))(np.array([0.01, 1, 40]))
    np.testing.assert_allclose(slopes, np.exp(model.log_derivative(1, [0.01, 1, 40])), rtol=1e-9)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.slow_unless("LDR1(")
def test_single_precision_under_the_callers_transformations(model):
    def summary(model, q, k):
        return jnp.stack([model.esac(2.0), model.hill(q), model.log_derivative(k), model.good_turing(k)])

    traced = jax.jit(jax.vmap(summary, (None, 0, 0)))(model, jnp.array([0.0, 1, 2]), jnp.array([1, 7, 100]))
    assert traced.dtype == np.float32
    np.testing.assert_allclose(traced, [summary(model, q, k) for q, k in [(0, 1), (1, 7), (2, 100)]], rtol=3e-4)


def test_a_plain_call_inside_a_trace_is_a_constant():
    assert jax.jit(lambda x: x * MODELS[0].richness())(2.0) == pytest.approx(2 * MODELS[0].richness(), rel=1e-6)


def test_imports_and_settings_are_left_alone():
    program = """
import sys, mppp
mppp.datasets.load("bird"), mppp.classical, mppp.read
assert not {"jax", "matplotlib"} & set(sys.modules)
value = mppp.LDR1(1, 1, 1).esac(2)
import jax
assert value.dtype == "float64" and jax.numpy.ones(1).dtype == "float32"
"""
    subprocess.run([sys.executable, "-c", program], check=True)
