"""The Hill number D(m) that a sample of size m is expected to show, from one of size n (Chao et al. 2014)."""

import numpy as np

from mppp.classical.alpha_diversity.hill_estimators import asymptotic_hill, empirical_hill, is_shannon, unbiased_simpson
from mppp.classical.curves.whole_sizes import interpolate, per_entry
from mppp.classical.hypergeometric import log_absent, log_moment, size_biased_mean_log
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats


def hill_at_size(tallies: Tallies, sizes: Floats, q: float) -> Floats:
    """The Hill number of order q, with a row per sample and a column per size: rarefied up to n, and extrapolated."""
    tallies, extra_size = tallies.in_whole_counts(q), sizes - tallies.size[:, None]
    rarefied = interpolate(lambda m: _rarefied_hill(tallies, m, q), tallies, sizes)
    if not (extra_size > 0).any():
        return rarefied
    with np.errstate(divide="ignore", invalid="ignore"):
        if q == 2:
            extrapolated = _inverse_simpson(tallies, sizes)
        else:
            extrapolated = _extrapolated_hill(tallies, np.maximum(extra_size, 0), q)
    return np.where(extra_size > 0, extrapolated, rarefied)


def _rarefied_hill(tallies: Tallies, m: Floats, q: float) -> Floats:
    """The Hill number of the expected frequencies at whole sizes m ≤ n.

    Each species keeps a hypergeometric count k, and these are expected to add up to Uₘ = mU/n. Then D(m) is
    (Σ E[kᑫ]/Uₘᑫ)^(1/(1 − q)). At q = 0 that is Σ P(k > 0), and at q = 1 it is Uₘ exp(−Σ (x/U) E[k log k]/E[k]).
    """
    expected_total = m * (tallies.total / tallies.size)[:, None]
    if q == 0:
        return tallies.sum(per_entry(lambda x, n, m: -np.expm1(log_absent(x, n, m)), tallies, m))
    if q == 2:
        return np.where(m == 1, expected_total, _inverse_simpson(tallies, m))
    if is_shannon(q):
        weighted_logs = per_entry(lambda x, n, m: x * size_biased_mean_log(x, n, m), tallies, m)
        return expected_total * np.exp(-tallies.sum(weighted_logs) / tallies.total[:, None])
    log_moments = per_entry(lambda x, n, m: log_moment(x, n, m, q), tallies, m)
    return np.exp((tallies.log_sum_exp(log_moments) - q * np.log(expected_total)) / (1 - q))


def _inverse_simpson(tallies: Tallies, m: Floats) -> Floats:
    """The Hill number of order 2 at any size m: 1/(n/(Um) + (1 − 1/m) Σ x(x − 1)/(U²(1 − 1/n)))."""
    same_draw = (tallies.size / tallies.total)[:, None] / m
    different_draws = (1 - 1 / m) * unbiased_simpson(tallies)[:, None]
    return 1 / (same_draw + different_draws)


def _extrapolated_hill(tallies: Tallies, extra_size: Floats, q: float) -> Floats:
    """The Hill number at the size n + e, which approaches the asymptotic estimate D(∞) geometrically.

    It is D(n) + (D(∞) − D(n))(1 − (1 − β)ᵉ), with β = (D(n) − D(n − 1))/(D(∞) − D(n − 1)). Neither difference from D(n)
    may be negative. Where D(∞) is infinite, the curve goes on at the slope of its last step.
    """
    observed = empirical_hill(tallies, q)
    gap = np.maximum(asymptotic_hill(tallies, q) - observed, 0)[:, None]
    last_step = np.maximum(observed * -np.expm1(-_last_log_step(tallies, q)), 0)[:, None]
    share_of_gap = -np.expm1(-extra_size * np.log1p(last_step / gap))
    rise = np.where(np.isinf(gap), last_step * extra_size, gap * share_of_gap)
    return observed[:, None] + np.where(np.isinf(extra_size) | (gap == 0), gap, rise)


def _last_log_step(tallies: Tallies, q: float) -> Floats:
    """log D(n) − log D(n − 1) in closed form. As a difference it would be all rounding error in a large sample.

    Leaving out one draw lowers a count x by 1 with the chance x/n, which gives

        q = 0:  −log(1 − f₁/(nS))
        q = 1:  Σ x(x − 1) log(1 − 1/x)/(U(n − 1)) − log(1 − 1/n)
        else:   (log(1 + δ) − q log(1 − 1/n))/(q − 1),  with δ = Σ xᑫ · x((1 − 1/x)ᑫ − 1)/(n Σ xᑫ).
    """
    x, n = tallies.counts, tallies.size
    if q == 0:
        return -np.log1p(-tallies.singletons / n / tallies.species)
    if is_shannon(q):
        changes = np.where(x > 1, x * (x - 1) * np.log1p(-1 / x), 0)
        return tallies.sum(changes) / tallies.total / (n - 1) - np.log1p(-1 / n)
    scaled_powers = (x / tallies.max(x)[tallies.rows]) ** q
    relative_change = tallies.sum(scaled_powers * x * np.expm1(q * np.log1p(-1 / x))) / tallies.sum(scaled_powers) / n
    return (np.log1p(relative_change) - q * np.log1p(-1 / n)) / (q - 1)
