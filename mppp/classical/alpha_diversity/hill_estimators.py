"""Hill numbers of a sample as it stands, and of the whole assemblage (Chao and Jost 2015).

A species' detection probability π is per individual, or per sampling unit. The π sum to U/n, so its relative abundance
is p = πn/U. For abundance data U = n, and the two are the same. A is as in `Tallies.miss_odds`.
"""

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


def empirical_hill(tallies: Tallies, q: float) -> Floats:
    """The sample's own Hill number, (Σ pᑫ)^(1/(1 − q)) with p = x/U, which at q = 1 is exp(−Σ p log p)."""
    if q == 0:
        return tallies.species
    shares = tallies.counts / tallies.total[tallies.rows]
    if is_shannon(q):
        return np.exp(-tallies.sum(shares * np.log(shares)))
    return np.exp(tallies.log_sum_exp(q * np.log(shares)) / (1 - q))


def asymptotic_hill(tallies: Tallies, q: float) -> Floats:
    """Chao and Jost's estimate of the whole assemblage's Hill number.

    At q = 0 it is Chao1. At q = 1 it is (U/n) exp(Ĥn/U), with Ĥ from `estimated_entropy`. Otherwise it is
    (Σ πᑫ/(U/n)ᑫ)^(1/(1 − q)), with Σ πᑫ from `_log_power_sum`. It is NaN where n < max(q, 2), or where that estimate of
    Σ πᑫ is negative.
    """
    tallies = tallies.in_whole_counts(q)
    log_total_per_draw = np.log(tallies.total / tallies.size)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if q == 0:
            hill = tallies.species + tallies.unseen
        elif is_shannon(q):
            hill = np.exp(estimated_entropy(tallies) * tallies.size / tallies.total + log_total_per_draw)
        else:
            hill = np.exp((_log_power_sum(tallies, q) - q * log_total_per_draw) / (1 - q))
    return np.where(tallies.size >= max(q, 2), hill, np.nan)


def unbiased_simpson(tallies: Tallies) -> Floats:
    """The estimate Σ x(x − 1)/(U²(1 − 1/n)) of Simpson's index Σ p². It is NaN at n = 1."""
    pairs = tallies.sum(tallies.counts * (tallies.counts - 1))
    return pairs / (tallies.total**2 * np.where(tallies.size > 1, 1 - 1 / tallies.size, np.nan))


def estimated_entropy(tallies: Tallies) -> Floats:
    """The estimate Ĥ of −Σ π log π by Chao, Wang and Jost (2013).

    Ĥ = Σ (x/n)(digamma(n) − digamma(x)) + (f₁/n) Σ (1 − A)^(r−n+1)/r, where the second sum is over r ≥ n.
    """
    seen_part = tallies.sum(tallies.counts * (digamma(tallies.entry_size) - digamma(tallies.counts)))
    unseen_part = _series_tail(tallies, 1) / tallies.size
    return (seen_part + unseen_part) / tallies.size


def _log_power_sum(tallies: Tallies, q: float) -> Floats:
    """The log of the estimate of Σ πᑫ, which is Σ C(x, q)/C(n, q) + (f₁/n) Σ C(q − 1, r)(−1)ʳ(1 − A)^(r−n+1).

    The first sum is over the species seen. The second is over r ≥ n, and vanishes at whole orders q.
    """
    size = np.maximum(tallies.size, np.ceil(q))
    log_terms = _log_binomial_ratio(tallies.counts, size[tallies.rows], q)
    if q == round(q):
        return np.where(tallies.max(tallies.counts) >= q, tallies.log_sum_exp(log_terms), -np.inf)
    # Both parts are computed as multiples of the largest term.
    peak = tallies.max(log_terms)
    seen_part = tallies.sum(gammasgn(tallies.counts + 1 - q) * np.exp(log_terms - peak[tallies.rows]))
    # The series starts at C(q − 1, n)(−1)ⁿ, which is the term that a count of 0 would have.
    first_coefficient = gammasgn(1 - q) * np.exp(_log_binomial_ratio(np.zeros_like(size), size, q) - peak)
    unseen_part = first_coefficient * _series_tail(tallies, q) / size
    return peak + np.log(seen_part + unseen_part)


def _log_binomial_ratio(x: Floats, n: Floats, q: float) -> Floats:
    """log |C(x, q)/C(n, q)|. A count below q, where the sign alternates, is scaled from the count ⌈q⌉."""
    pivot = np.ceil(q)
    below = np.minimum(x, pivot)
    log_scale = gammaln(below + 1) - gammaln(below + 1 - q) - gammaln(pivot + 1) + gammaln(pivot + 1 - q)
    return log_absent(n - np.maximum(x, pivot), n, q) + log_scale


def _series_tail(tallies: Tallies, q: float) -> Floats:
    """The series f₁ Σ (cᵣ/cₙ)(1 − A)^(r−n+1) over r ≥ n, where cᵣ = C(q − 1, r)(−1)ʳ, or 1/r at q = 1.

    It is computed as the integral f₁ w E[(1 + wB)^(−q)], with w = (1 − A)/A and B ~ Beta(1, n). Summing the whole
    series and taking off its head would cancel.
    """
    beta_nodes = -np.expm1(-_NODES / tallies.size[:, None])
    expectation = (1 + tallies.miss_odds[:, None] * beta_nodes) ** -q @ _WEIGHTS
    return tallies.singletons * tallies.miss_odds * expectation
