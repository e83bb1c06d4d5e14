"""Custom families that restate built-in ones must agree with them."""

from typing import ClassVar

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import gammaln

import mppp


class BySlope(mppp.SlopeModel):
    parameters: ClassVar = {"b": mppp.Parameter(0.5), "c": mppp.Parameter(1.0)}

    def log_slope(self, t):
        return -jnp.log(self.b + self.c * t) / self.c

    def edge(self):
        return self.b / self.c


class ByRates(mppp.RateModel):
    parameters: ClassVar = {"b": mppp.Parameter(0.5), "c": mppp.Parameter(1.0)}

    def log_density(self, log_rate):
        return (1 / self.c - 1) * log_rate - self.b / self.c * jnp.exp(log_rate)


def by_rates(a, b, c):
    return ByRates(scale=a * ((b + c) / c) ** (1 / c) * np.exp(-gammaln(1 / c)), b=b, c=c)


@pytest.mark.parametrize("build", [BySlope, by_rates])
@pytest.mark.parametrize(("b", "c"), [(0.044, 0.77), (2.0, 4.0), (0.3, 0.05), (1e-5, 1.0), (0.1, 0.99)])
def test_custom_families_agree_with_ldr1(build, b, c):
    custom, model = build(a=14, b=b, c=c), mppp.LDR1(14, b, c)
    counts, t, q = [1, 2, 3, 20, 64, 65, 1000, 10**6], [0.01, 1, 50], [0, 0.8, 1, 2]
    np.testing.assert_allclose(custom.log_derivative(counts, 0.7), model.log_derivative(counts, 0.7), rtol=1e-8)
    np.testing.assert_allclose(custom.esac(t), model.esac(t), rtol=1e-8)
    np.testing.assert_allclose(custom.hill(q), model.hill(q), rtol=1e-7)


@pytest.mark.parametrize("family", [BySlope, ByRates])
@pytest.mark.slow_unless("ByRates")
def test_custom_families_are_fitted_like_any_other(family):
    data = mppp.datasets.load("bird")
    fit, reference = mppp.fit(data, family), mppp.fit(data, "ldr1")
    assert fit.aic == pytest.approx(reference.aic, abs=1e-6)
    assert fit.params["c"] == pytest.approx(reference.params["c"], rel=1e-4)


def test_mistakes_in_a_custom_family_are_named():
    with pytest.raises(mppp.InputError, match="takes the parameters a, b, c"):
        BySlope(a=1, b=2)
    with pytest.raises(mppp.InputError, match="b must be between"):
        BySlope(a=1, b=-2, c=1)
    with pytest.raises(mppp.InputError, match="'hill' is taken"):
        type("Clash", (BySlope,), {"parameters": {"hill": mppp.Parameter(1)}})
    with pytest.raises(mppp.InputError, match="has to define edge, log_slope"):
        mppp.fit([1, 2, 3], mppp.SlopeModel)


def test_a_parameter_may_be_named_like_anything_that_inference_uses():
    class Gamma(mppp.RateModel):
        parameters: ClassVar = {name: mppp.Parameter(1.0) for name in ("shape", "process", "priors", "model")}

        def log_density(self, log_rate):
            return self.shape * log_rate - self.model * jnp.exp(log_rate)

    # Γ(shape)/model^shape species in all.
    assert Gamma(scale=5, shape=3, model=2, process=1, priors=1).esac(1e9) == pytest.approx(5 * 2 / 2**3)
