"""Hill numbers of a sample as it stands, and of the whole assemblage (Chao and Jost 2015)."""

import numpy as np
from scipy.special import digamma, gammaln, gammasgn

from mppp.classical.hypergeometric import log_absent
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats

# The trapezoid rule in log s for ∫ e⁻ˢ g(s) ds. Its error is about exp(−π²/step).
_STEP = 0.3
_NODES = np.exp(np.arange(-60, 3.8, _STEP))
_WEIGHTS = _STEP * _NODES * np.exp(-_NODES)


def is_shannon(q: float) -> bool:
    """Whether q is so near 1 that the limit is more precise than the general formula."""
    return abs(q - 1) < 1e-7


def empirical(tallies: Tallies, q: float) -> Floats:
    """(Σ pᑫ)^(1/(1 − q)) with p = x/U."""
    if q == 0:
        return tallies.species
    shares = tallies.counts / tallies.total[tallies.rows]
    if is_shannon(q):
        return np.exp(-tallies.sum(shares * np.log(shares)))
    return np.exp(tallies.log_sum(q * np.log(shares)) / (1 - q))


def asymptotic(tallies: Tallies, q: float) -> Floats:
    """Chao and Jost's estimate. It is NaN where n < max(q, 2), or where the estimate of Σ pᑫ is negative."""
    per_draw = np.log(tallies.total / tallies.size)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if q == 0:
            hill = tallies.species + tallies.unseen
        elif is_shannon(q):
            hill = np.exp(entropy(tallies) * tallies.size / tallies.total + per_draw)
        else:
            hill = np.exp((_log_power_sum(tallies, q) - q * per_draw) / (1 - q))
    return np.where(tallies.size >= max(q, 2), hill, np.nan)


def concentration(tallies: Tallies) -> Floats:
    """The unbiased Simpson index, Σ x(x − 1)/(U²(1 − 1/n)). It is NaN at n = 1."""
    pairs = tallies.sum(tallies.counts * (tallies.counts - 1))
    return pairs / (tallies.total**2 * np.where(tallies.size > 1, 1 - 1 / tallies.size, np.nan))


def entropy(tallies: Tallies) -> Floats:
    """The estimate of −Σ p log p, where p is a species' chance per draw (Chao, Wang and Jost 2013)."""
    seen = tallies.sum(tallies.counts * (digamma(tallies.n) - digamma(tallies.counts)))
    return (seen + _tail(tallies, 1) / tallies.size) / tallies.size


def _log_power_sum(tallies: Tallies, q: float) -> Floats:
    """The log of Σ C(x, q)/C(n, q) + (f₁/n) Σ_{r≥n} C(q − 1, r)(−1)ʳ(1 − A)^(r−n+1)."""
    size = np.maximum(tallies.size, np.ceil(q))
    logs = _log_ratio(tallies.counts, size[tallies.rows], q)
    if q == round(q):
        return np.where(tallies.max(tallies.counts) >= q, tallies.log_sum(logs), -np.inf)
    peak = tallies.max(logs)
    seen = tallies.sum(gammasgn(tallies.counts + 1 - q) * np.exp(logs - peak[tallies.rows]))
    # The series starts at C(q − 1, n)(−1)ⁿ, which is the term that a count of 0 would have.
    first = gammasgn(1 - q) * np.exp(_log_ratio(np.zeros_like(size), size, q) - peak)
    return peak + np.log(seen + first * _tail(tallies, q) / size)


def _log_ratio(x: Floats, n: Floats, q: float) -> Floats:
    """log |C(x, q)/C(n, q)|. Counts below q, where the sign alternates, are scaled from the first count above it."""
    pivot = np.ceil(q)
    below = np.minimum(x, pivot)
    scale = gammaln(below + 1) - gammaln(below + 1 - q) - gammaln(pivot + 1) + gammaln(pivot + 1 - q)
    x = np.maximum(x, pivot)
    return log_absent(n - x, n, q) + scale


def _tail(tallies: Tallies, q: float) -> Floats:
    """f₁ times the series over r ≥ n, in units of its first coefficient: f₁ w E[(1 + wB)^(−q)].

    Here w = (1 − A)/A and B ~ Beta(1, n). Summing the whole series and taking off its head would cancel.
    """
    beta = -np.expm1(-_NODES / tallies.size[:, None])
    return tallies.singletons * tallies.odds * ((1 + tallies.odds[:, None] * beta) ** -q @ _WEIGHTS)
