"""The accumulation curve and its derivatives, estimated with no model (Li and Li, sections 4 and 6).

Each estimate is a weighted sum Σ wₖfₖ of the frequencies. These are independent Poisson variables, so its variance is
estimated by Σ wₖ²fₖ. Effort is in the sample's own unit, and t₀ is the sample's effort.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlog1py

from mppp.classical.intervals import normal_score
from mppp.data import Frequencies, InputError, UndeterminedError, as_frequencies
from mppp.data.checks import Floats, finite_numbers, whole_number
from mppp.data.results.result_tables import tidy

_DEFAULT_POINTS = 101


def accumulation(data: Any, effort: Any = None, level: float = 0.95) -> pd.DataFrame:
    """The expected number of species at each effort: Σ fₖ(1 − (1 − t/t₀)ᵏ).

    Up to the sample's effort t₀ this is the rarefaction curve, and up to 2t₀ that of Good and Toulmin (1956). Past
    that the series diverges. The band is for the expected curve, so it does not close at t₀.
    """
    sample = _closed_sample(data, "the accumulation curve")
    t = _efforts(sample, effort, max_multiple=2)
    fraction = t[:, None] / sample.effort
    rarefied = -np.expm1(xlog1py(sample.counts, -np.minimum(fraction, 1)))
    extrapolated = 1 - (1 - fraction) ** sample.counts
    weights: Floats = np.where(fraction < 1, rarefied, extrapolated)
    estimate = weights @ sample.frequencies
    return pointwise_band(t, estimate, _poisson_se(weights, sample), level, minimum=0)


def derivative(data: Any, order: int = 1, effort: Any = None, level: float = 0.95) -> pd.DataFrame:
    """The unbiased estimate of the derivative ψ⁽ʲ⁾ of the curve, with its sign, up to the sample's effort t₀.

    It is (−1)ʲ⁺¹ Σ fₖ · k!/(k − j)! · (1 − t/t₀)ᵏ⁻ʲ/t₀ʲ over k ≥ j (Li and Li, equation 4.6).
    """
    sample = _closed_sample(data, "the curve's derivatives")
    order = whole_number(order, "order")
    t = _efforts(sample, effort, max_multiple=1)
    log_weights = _log_derivative_weights(sample, order, t)
    if log_weights.max() > 300:
        raise InputError(f"The derivative of order {order} is too large to represent. Ask for a lower order.")
    weights = np.exp(log_weights)
    estimate = (-1) ** (order + 1) * weights @ sample.frequencies
    return pointwise_band(t, estimate, _poisson_se(weights, sample), level)


def derivative_ratio(data: Any, order: int = 1, effort: Any = None, level: float = 0.95) -> pd.DataFrame:
    """The D1/D2 curve −ψ′/ψ″, or with `order=2` the D2/D3 curve, with its pointwise band.

    Under LDR1 the D1/D2 curve is the line b + ct. A slope above 1 at its right end points to infinite richness.

    The estimate is a ratio ξ = Σ uₖfₖ/Σ vₖfₖ of two sums as in `derivative`. By the delta method its variance is
    Σ (uₖ − ξvₖ)²fₖ/(Σ vₖfₖ)² (Li and Li, section 6).
    """
    sample = _closed_sample(data, "the derivative ratio")
    order = whole_number(order, "order")
    if sample.counts[-1] <= order:
        raise UndeterminedError(f"The D{order}/D{order + 1} curve needs a species seen more than {order} time(s).")
    t = _efforts(sample, effort, max_multiple=1)
    log_weights = np.stack([_log_derivative_weights(sample, j, t) for j in (order, order + 1)])
    # A common factor cancels, and without it both sums underflow when all counts are large.
    peak = log_weights.max(axis=(0, 2))[:, None]
    numerator_weights, denominator_weights = np.exp(log_weights - np.where(np.isfinite(peak), peak, 0))

    denominator = denominator_weights @ sample.frequencies
    defined = denominator > 1e-150
    denominator = np.where(defined, denominator, 1)
    ratio = numerator_weights @ sample.frequencies / denominator
    se = _poisson_se(numerator_weights - ratio[:, None] * denominator_weights, sample) / denominator
    note = np.where(defined, "", f"Too few species were seen {order + 1} times or a little more to estimate this.")
    ratio, se = np.where(defined, ratio, np.nan), np.where(defined, se, np.nan)
    return pointwise_band(t, ratio, se, level, minimum=0, note=note)


def pointwise_band(
    t: Floats, estimate: Floats, se: Floats, level: float, minimum: float = -np.inf, **extra_columns: Any
) -> pd.DataFrame:
    """The table of estimate ± z·se at each effort, with no lower limit below `minimum`."""
    half_width = normal_score(level) * se
    lower = np.maximum(estimate - half_width, minimum)
    upper = estimate + half_width
    return tidy({"effort": t, "estimate": estimate, "se": se, "lower": lower, "upper": upper} | extra_columns)


def _poisson_se(weights: Floats, sample: Frequencies) -> Floats:
    """The standard error √(Σ wₖ²fₖ) of Σ wₖfₖ, for each row of weights."""
    return np.sqrt(weights**2 @ sample.frequencies)


def _log_derivative_weights(sample: Frequencies, order: int, t: Floats) -> Floats:
    """The log of k!/(k − j)! · (1 − t/t₀)ᵏ⁻ʲ/t₀ʲ at order j, with a row per effort t and a column per count k."""
    k = np.maximum(sample.counts, order).astype(float)
    log_falling_factorial = (
        sum(np.log(k - i) for i in range(order)) if order < 50 else gammaln(k + 1) - gammaln(k - order + 1)
    )
    log_power = xlog1py(k - order, -t[:, None] / sample.effort)
    log_weights = log_falling_factorial + log_power - order * np.log(sample.effort)
    return np.where(sample.counts >= order, log_weights, -np.inf)


def _closed_sample(data: Any, purpose: str) -> Frequencies:
    """The data as an abundance sample that has no open top class."""
    sample = as_frequencies(data, purpose.capitalize())
    sample.require_closed(purpose)
    return sample


def _efforts(sample: Frequencies, effort: Any, max_multiple: int) -> Floats:
    """The efforts asked for, which may reach `max_multiple` times the sample's. By default, a grid from 0 to t₀."""
    if effort is None:
        return np.linspace(0, sample.effort, _DEFAULT_POINTS)
    t = finite_numbers(np.atleast_1d(effort), lambda index: "effort")
    max_effort = max_multiple * sample.effort
    if t.size == 0 or not ((t >= 0) & (t <= max_effort)).all():
        raise InputError(f"effort must lie between 0 and {max_effort:g} here. To go further, fit a model.")
    return t
