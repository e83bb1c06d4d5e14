"""The Hill numbers of branches or functional groups in a subsample, which may then be filtered.

The filter acts on species, so an item holds a sum of filtered counts Y, whose distribution has no simple form. With
each individual kept independently, the sum's first three cumulants and its chance of 0 are exact. Two points with those
moments stand for the rest (Gauss's rule), so Faith's PD needs no approximation beyond that independence.

An item of weight w and count A = Y + B, where B is what a group has of other species, adds w · E[Y A^(q − 1)] to the
sum of powers. That is divided by E Kᑫ for the total K, and not by (E K)ᑫ, which undoes most of the variance of K.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln, logsumexp, xlog1py, xlogy

from mppp.classical.alpha_diversity.hill_estimators import is_shannon
from mppp.classical.inputs.clades import Clades
from mppp.classical.inputs.dimensions import Relatives
from mppp.data.checks import Floats, Ints

_NEGLIGIBLE = 1e-7


def filtered_hill(relatives: Relatives, counts: Ints, kept: Floats, min_count: int, orders: Sequence[float]) -> Floats:
    """A row for each row of species' counts, of which this share is `kept`, and a column per order."""
    moments = _moments(counts.astype(float), kept[:, None], min_count)
    total = _values_and_masses(moments.sum(axis=2, keepdims=True), min_count)

    def hill(values: Floats, masses: Floats) -> Floats:
        logs = [_log_power_mean(*total, q) - _log_power_mean(values, masses, q) for q in orders]
        return (masses.sum(axis=(0, 2)) / total[1].sum(axis=(0, 2)) * np.exp(logs)).T

    if isinstance(relatives, Clades):
        values, masses = _values_and_masses(np.array(list(map(relatives.branch_counts, moments))), min_count)
        return hill(values, masses * relatives.lengths)
    own, masses = _values_and_masses(moments, min_count)
    mean = np.zeros((len(counts), len(orders)))
    for share, similarity in zip(relatives.shares, relatives.similarities(), strict=True):
        np.fill_diagonal(similarity, 0)
        squares = similarity * similarity
        others, chances = _two_points(
            moments[1] @ similarity, moments[2] @ squares, moments[3] @ (squares * similarity)
        )
        pairs = own[:, None] + np.maximum(others, 0), masses[:, None] * chances
        mean += share * hill(*(each.reshape(4, *counts.shape) for each in pairs))
    return mean


def _moments(x: Floats, t: Floats, min_count: int) -> Floats:
    """The log chance of 0 and three cumulants, all of which add up, of a binomial count that is 0 below the filter."""
    centre, absent = x * t, np.zeros(x.shape)
    first, second, third = np.zeros(x.shape), centre * (1 - t), centre * (1 - t) * (1 - 2 * t)
    for k in range(min_count):
        rest = np.maximum(x - k, 0)
        chance = (x >= k) * np.exp(
            gammaln(rest + k + 1) - gammaln(rest + 1) - gammaln(k + 1) + xlogy(k, t) + xlog1py(rest, -t)
        )
        absent, first = absent + chance, first - k * chance
        second = second + chance * (centre**2 - (k - centre) ** 2)
        third = third - chance * (centre**3 + (k - centre) ** 3)
    cumulants = centre + first, second - first**2, third - 3 * second * first + 2 * first**3
    return np.array([np.log(absent.clip(1e-17, 1)), *cumulants])


def _values_and_masses(moments: Floats, min_count: int) -> tuple[Floats, Floats]:
    """Two values that stand for each count when it is not 0, and the individuals that each is expected to hold."""
    absent, present = np.exp(moments[0]), -np.expm1(moments[0])
    is_possible, present = present > _NEGLIGIBLE, np.maximum(present, _NEGLIGIBLE)
    mean = moments[1] / present
    variance = moments[2] / present - absent * mean**2
    third = moments[3] / present - 3 * absent * mean * variance - absent * (absent - present) * mean**3
    values, chances = _two_points(mean, variance, third)
    values = np.maximum(values, min_count)
    return values, is_possible * present * chances * values


def _two_points(mean: Floats, variance: Floats, third: Floats) -> tuple[Floats, Floats]:
    """And their chances."""
    varies = variance > _NEGLIGIBLE
    shift = varies * third / (2 * np.maximum(variance, _NEGLIGIBLE))
    offsets = np.multiply.outer([-1, 1], np.sqrt(np.maximum(variance, _NEGLIGIBLE) + shift**2))
    return mean + varies * (shift + offsets), (1 - shift / offsets) / 2


def _log_power_mean(values: Floats, masses: Floats, q: float) -> Floats:
    """Of the order q − 1, over the points and the items."""
    weights = masses / masses.sum(axis=(0, 2), keepdims=True)
    if is_shannon(q):
        return (weights * np.log(values)).sum(axis=(0, 2))
    if q < 10:
        return np.log((weights * values ** (q - 1)).sum(axis=(0, 2))) / (q - 1)
    return logsumexp((q - 1) * np.log(values), axis=(0, 2), b=weights) / (q - 1)
