"""The count k that a species keeps when a sample of size n, in which it has the count x, is rarefied to size m.

The count k is hypergeometric, with the mean μ = xm/n. Every function here broadcasts, costs the same whatever the size
of x, n and m, and keeps its relative precision where a difference of log-gamma values would have none.
"""

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.special import binom, gammaln, xlogy

from mppp.data.checks import Floats

_SERIES_ORDER = 14
_MAX_TABLE_SIZE = 2**18


class _ProbabilityTable(NamedTuple):
    """The distributions of several counts, each in a column.

    Attributes:
        indices: each column's flat index in the broadcast arguments.
        k, probabilities: the values that are likely enough to matter, and their probabilities.
    """

    indices: np.ndarray
    k: Floats
    probabilities: Floats


def log_absent(x: Floats, n: Floats, m: Floats | float) -> Floats:
    """The log chance that the species is absent, log P(k = 0) = log[C(n − x, m)/C(n, m)], also at fractional arguments.

    With N = n + 1 and R = N − x − m, this is log[Γ(N − x)Γ(N − m)/(Γ(N)Γ(R))]. Stirling's formula makes it

        (R − ½) log(1 + xm/(NR)) + m log(1 − x/N) + x log(1 − m/N)

    plus the four remainders. In that arrangement each term is of the order of the result.
    """
    whole = n + 1
    rest = whole - x - m
    possible = rest > 0
    x = np.where(possible, x, 0)
    m = np.where(possible, m, 0)
    rest = np.where(possible, rest, whole)
    logs = (
        (rest - 0.5) * np.log1p(x * m / (whole * rest)) + m * _log_complement(x, whole) + x * _log_complement(m, whole)
    )
    logs += (
        _stirling_remainder(whole - x)
        - _stirling_remainder(whole)
        + (_stirling_remainder(whole - m) - _stirling_remainder(rest))
    )
    return np.where(possible, logs, -np.inf)


def lowest_probabilities(x: Floats, n: Floats, m: Floats, classes: int) -> Iterator[Floats]:
    """The chances of k = 0, 1, … in turn.

    Each is C(x, k) · m(m − 1)…/(n(n − 1)…), with k factors in each, times the chance that the other x − k individuals
    miss the other m − k draws.
    """
    ways = np.ones(m.shape)
    for k in range(classes):
        yield ways * np.exp(log_absent(np.maximum(x - k, 0), np.maximum(n - k, 0), np.maximum(m - k, 0)))
        ways = ways * (x - k) / (k + 1) * (m - k) / np.maximum(n - k, 1)


def size_biased_mean_log(x: Floats, n: Floats, m: Floats) -> Floats:
    """The mean of log k with weights k, E[k log k]/E[k].

    For a large mean it is the Taylor series log μ + Σ (−1)ʳ E[(k/μ − 1)ʳ]/(r(r − 1)) over r ≥ 2. Otherwise it is summed
    over the distribution.
    """
    x, n, m = np.broadcast_arrays(x, n, m)
    mean = x * m / n
    result = np.empty(mean.shape)
    large = mean > 50
    orders = np.arange(2, _SERIES_ORDER + 1)
    coefficients = (-1.0) ** orders / (orders * (orders - 1))
    result[large] = np.log(mean[large]) + coefficients @ _relative_moments(x[large], n[large], m[large])
    for indices, k, probabilities in _probability_tables(x, n, m, ~large, power=0):
        result.flat[indices] = (probabilities * xlogy(k, k)).sum(axis=0) / mean.flat[indices]
    return result


def log_moment(x: Floats, n: Floats, m: Floats, q: float) -> Floats:
    """The log of the moment E[kᑫ], for q > 0.

    For a large mean the moment is the binomial series μᑫ(1 + Σ C(q, r) E[(k/μ − 1)ʳ]) over r ≥ 2. Otherwise it is
    summed over the distribution.
    """
    x, n, m = np.broadcast_arrays(x, n, m)
    mean = x * m / n
    result = np.empty(mean.shape)
    large = mean > 50 * max(1, q * q / 25)
    coefficients = binom(q, np.arange(2, _SERIES_ORDER + 1))
    series = coefficients @ _relative_moments(x[large], n[large], m[large])
    result[large] = q * np.log(mean[large]) + np.log1p(series)
    for indices, k, probabilities in _probability_tables(x, n, m, ~large, power=q):
        with np.errstate(divide="ignore"):
            log_terms = np.log(probabilities) + q * np.log(k)
        peak = log_terms.max(axis=0)
        result.flat[indices] = peak + np.log(np.exp(log_terms - peak).sum(axis=0))
    return result


def _log_complement(part: Floats, whole: Floats) -> Floats:
    """log(1 − part/whole), in a form that is precise at both ends."""
    return -np.log1p(part / (whole - part))


def _stirling_remainder(z: Floats) -> Floats:
    """log Γ(z) − [(z − ½) log z − z + ½ log 2π], from its asymptotic series where z is 16 or more."""
    z = np.atleast_1d(z)
    w = 1 / z**2
    result = (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188)))) / z
    small = z[z < 16]
    result[z < 16] = gammaln(small) - (small - 0.5) * np.log(small) + small - np.log(2 * np.pi) / 2
    return result


def _relative_moments(x: Floats, n: Floats, m: Floats) -> Floats:
    """The moments E[(k/μ − 1)ʳ], with a row for each r = 2, 3, … up to the order of the series.

    Let Mⱼ be the central moments, a = x − μ and b = m − μ. The mixed moments Wⱼ = E[(x − k)(m − k)(k − μ)ʲ] are then
    ab Mⱼ − (a + b) Mⱼ₊₁ + Mⱼ₊₂. The identity E[k(n − x − m + k) g(k − 1)] = E[(x − k)(m − k) g(k)], taken at
    g(k) = (k + 1 − μ)ʳ, gives n Mᵣ₊₁ = Σ C(r, j) Wⱼ over j < r. Its last term holds Mᵣ₊₁ too, and is solved for it.
    """
    mean = x * m / n
    a = x * (n - m) / n
    b = m * (n - x) / n
    central = [np.ones_like(mean), np.zeros_like(mean)]
    mixed: list[Floats] = []
    for r in range(1, _SERIES_ORDER):
        known_part = a * b * central[r - 1] - (a + b) * central[r]
        earlier_terms = sum(comb(r, j) * moment for j, moment in enumerate(mixed))
        central.append((r * known_part + earlier_terms) / (n - r))
        mixed.append(known_part + central[-1])
    inverse_powers = np.cumprod(np.tile(1 / mean, (_SERIES_ORDER, 1)), axis=0)
    return np.array(central[2:]) * inverse_powers[1:]


def _probability_tables(
    x: Floats, n: Floats, m: Floats, selected: np.ndarray, power: float
) -> Iterator[_ProbabilityTable]:
    """The distributions of the selected counts, in batches, far enough into the tails to give moments of this power.

    They come from the ratios P(k + 1)/P(k) = (x − k)(m − k)/((k + 1)(n − x − m + k + 1)).
    """
    indices = np.flatnonzero(selected)
    x, n, m = x[selected], n[selected], m[selected]
    mean = x * m / n
    margin = 7.5 * np.sqrt(mean * (1 - m / n) * (1 - x / n)) + 11
    min_k = np.maximum(np.floor(mean - margin), np.maximum(x + m - n, 0))
    max_k = np.minimum(np.ceil(mean + margin + 2 * power), np.minimum(x, m))
    # Distributions of about the same width go together, so that little is spent on padding.
    groups = np.ceil(np.log2(max_k - min_k + 1))
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        width = int((max_k - min_k)[members].max()) + 1
        for batch in np.array_split(members, min(members.size, 1 + members.size * width // _MAX_TABLE_SIZE)):
            k = min_k[batch] + np.arange(width)[:, None]
            numerators = np.maximum(x[batch] - k[:-1], 0) * np.maximum(m[batch] - k[:-1], 0)
            log_weights = np.zeros(k.shape)
            with np.errstate(divide="ignore"):
                np.cumsum(np.log(numerators / (k[1:] * ((n - x - m)[batch] + k[1:]))), axis=0, out=log_weights[1:])
            weights = np.exp(log_weights - log_weights.max(axis=0))
            yield _ProbabilityTable(indices[batch], k, weights / weights.sum(axis=0))
