"""What becomes of a species with count x when a sample of size n is thinned to m.

Its new count k is hypergeometric. Every function here broadcasts, costs the same whatever the size of x, n and m,
and keeps its relative precision where a difference of log-gamma values would have none.
"""

from collections.abc import Iterator
from math import comb

import numpy as np
from scipy.special import binom, gammaln, xlogy

from mppp.data.checks import Floats

_MOMENTS = 14
_CELLS_AT_ONCE = 2**18


def log_absent(x: Floats, n: Floats, m: Floats | float) -> Floats:
    """log P(k = 0) = log[C(n − x, m)/C(n, m)], also at fractional arguments."""
    top = n + 1
    rest = top - x - m
    possible = rest > 0
    x, m, rest = np.where(possible, x, 0), np.where(possible, m, 0), np.where(possible, rest, top)
    # Stirling's formula for the four factorials, arranged so that each term is of the order of the result.
    logs = (rest - 0.5) * np.log1p(x * m / (top * rest)) + m * _log_left(x, top) + x * _log_left(m, top)
    logs += _stirling(top - x) - _stirling(top) + (_stirling(top - m) - _stirling(rest))
    return np.where(possible, logs, -np.inf)


def mean_log(x: Floats, n: Floats, m: Floats) -> Floats:
    """E[k log k]/E[k]."""
    x, n, m = np.broadcast_arrays(x, n, m)
    mean = x * m / n
    result = np.empty(mean.shape)
    large = mean > 50
    orders = np.arange(2, _MOMENTS + 1)
    series = (-1.0) ** orders / (orders * (orders - 1))
    result[large] = np.log(mean[large]) + series @ _relative_moments(x[large], n[large], m[large])
    for cells, k, chances in _distributions(x, n, m, ~large, reach=0):
        result.flat[cells] = (chances * xlogy(k, k)).sum(axis=0) / mean.flat[cells]
    return result


def log_moment(x: Floats, n: Floats, m: Floats, q: float) -> Floats:
    """log E[kᑫ], for q > 0."""
    x, n, m = np.broadcast_arrays(x, n, m)
    mean = x * m / n
    result = np.empty(mean.shape)
    large = mean > 50 * max(1, q * q / 25)
    series = binom(q, np.arange(2, _MOMENTS + 1))
    result[large] = q * np.log(mean[large]) + np.log1p(series @ _relative_moments(x[large], n[large], m[large]))
    for cells, k, chances in _distributions(x, n, m, ~large, reach=q):
        with np.errstate(divide="ignore"):
            logs = np.log(chances) + q * np.log(k)
        peak = logs.max(axis=0)
        result.flat[cells] = peak + np.log(np.exp(logs - peak).sum(axis=0))
    return result


def _log_left(part: Floats, whole: Floats) -> Floats:
    """log(1 − part/whole), precise at both ends."""
    return -np.log1p(part / (whole - part))


def _stirling(z: Floats) -> Floats:
    """log Γ(z) less Stirling's approximation."""
    z = np.atleast_1d(z)
    w = 1 / z**2
    result = (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188)))) / z
    small = z[z < 16]
    result[z < 16] = gammaln(small) - (small - 0.5) * np.log(small) + small - np.log(2 * np.pi) / 2
    return result


def _relative_moments(x: Floats, n: Floats, m: Floats) -> Floats:
    """E[(k/μ − 1)ʳ] for r = 2, 3, …, which give a Taylor series about a large mean μ.

    The recurrence follows from E[k(n − x − m + k) g(k − 1)] = E[(x − k)(m − k) g(k)] with g(k) = (k + 1 − μ)ʳ.
    """
    mean = x * m / n
    spare_x, spare_m = x * (n - m) / n, m * (n - x) / n
    moments = [np.ones_like(mean), np.zeros_like(mean)]
    weighted: list[Floats] = []  # E[(x − k)(m − k)(k − μ)ʲ]
    for r in range(1, _MOMENTS):
        known = spare_x * spare_m * moments[r - 1] - (spare_x + spare_m) * moments[r]
        moments.append((r * known + sum(comb(r, j) * term for j, term in enumerate(weighted))) / (n - r))
        weighted.append(known + moments[-1])
    return np.array(moments[2:]) * np.cumprod(np.tile(1 / mean, (_MOMENTS, 1)), axis=0)[1:]


def _distributions(
    x: Floats, n: Floats, m: Floats, wanted: np.ndarray, reach: float
) -> Iterator[tuple[np.ndarray, Floats, Floats]]:
    """For batches of the wanted cells: their flat indices, and a column each of likely values and their chances."""
    indices = np.flatnonzero(wanted)
    x, n, m = x[wanted], n[wanted], m[wanted]
    mean = x * m / n
    margin = 7.5 * np.sqrt(mean * (1 - m / n) * (1 - x / n)) + 11
    low = np.maximum(np.floor(mean - margin), np.maximum(x + m - n, 0))
    high = np.minimum(np.ceil(mean + margin + 2 * reach), np.minimum(x, m))
    # Cells of about the same width go together, so that little is spent on padding.
    groups = np.ceil(np.log2(high - low + 1))
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        width = int((high - low)[members].max()) + 1
        for part in np.array_split(members, min(members.size, 1 + members.size * width // _CELLS_AT_ONCE)):
            k = low[part] + np.arange(width)[:, None]
            before, logs = k[:-1], np.zeros(k.shape)
            gained = np.maximum(x[part] - before, 0) * np.maximum(m[part] - before, 0)
            with np.errstate(divide="ignore"):
                np.cumsum(np.log(gained / (k[1:] * ((n - x - m)[part] + k[1:]))), axis=0, out=logs[1:])
            chances = np.exp(logs - logs.max(axis=0))
            yield indices[part], k, chances / chances.sum(axis=0)
