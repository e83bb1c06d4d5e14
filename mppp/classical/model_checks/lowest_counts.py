"""Whether a table's lowest counts are as sampling leaves them, or were thinned by a denoiser or swollen by errors.

`frequencies` are the numbers of species seen 0, 1, 2, … times, added up over any samples.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from mppp.classical.tallies import Tallies
from mppp.data.checks import MAX_THRESHOLD, Bools, Floats

_CLASSES = 4 * (MAX_THRESHOLD + 1) + 1
_GAP_SHARE, _GAP_SIGNIFICANCE, _SHARE_OF_SAMPLES = 0.25, 0.001, 0.1
_MAX_PARTLY_LOST, _LOST_SHARE, _EXCESS = 10, 0.1, 1.5
_MIN_SPECIES = 30


class Denoising(NamedTuple):
    """A filter took next to all the counts under `first_kept`, and some of those under `min_count`."""

    first_kept: int
    min_count: int


def find_denoising(tallies: Tallies, groups: Iterable[Bools] = ()) -> Denoising | None:
    """The filter that shows in the whole table, in one of these groups of its samples, or in a tenth of them singly."""
    if tallies.incidence:
        return None
    by_sample = frequencies_by_sample(tallies)
    pools = [by_sample.sum(0)]
    if not _first_after_gap(pools[0]):
        singly = np.array([bool(_first_after_gap(each)) for each in by_sample])
        chosen = [*groups, singly] if singly.mean() >= _SHARE_OF_SAMPLES else groups
        pools = [by_sample[rows].sum(0) for rows in chosen]
    found = [Denoising(first, _first_whole_class(pool, first)) for pool in pools if (first := _first_after_gap(pool))]
    return max(found, key=lambda each: each.min_count, default=None)


def excess_of_singletons(frequencies: Floats) -> float | None:
    """The singletons over those that the next counts predict, if that is clearly over 1.5."""
    if (prediction := _predicted(frequencies, 1)) is None:
        return None
    log_ratio, sd = prediction
    return float(np.exp(log_ratio)) if log_ratio - 2 * sd > np.log(_EXCESS) else None


def frequencies_by_sample(tallies: Tallies) -> Floats:
    table, low = np.zeros((len(tallies), _CLASSES)), tallies.counts < _CLASSES
    table[tallies.rows[low], tallies.counts[low].astype(int)] = tallies.weights[low]
    return table


def _first_after_gap(frequencies: Floats) -> int:
    """The count below which species are all but absent, and fewer than any assemblage could leave. 0 if there is none.

    An assemblage that was sampled to saturation lacks low counts too, but they fade out, and do not end at an edge.
    """
    counts = np.arange(2, MAX_THRESHOLD + 1)
    is_edge = (frequencies.cumsum()[counts - 1] <= _GAP_SHARE * frequencies[counts]) & (frequencies[counts] > 0)
    significant = (int(k) for k in counts[is_edge][::-1] if _chance_of_so_few(frequencies, k - 1) < _GAP_SIGNIFICANCE)
    return next(significant, 0)


def _chance_of_so_few(frequencies: Floats, k: int) -> float:
    """An exact test of (k + 2) E fₖ E fₖ₊₂ ≥ (k + 1)(E fₖ₊₁)², which holds for any mixture of Poisson rates.

    Given the species and the individuals in the three classes, they can differ only by (j, −2j, j). Where the two sides
    are equal, each outcome has the weight ((k + 1)/(k + 2))ʲ/(fₖ! fₖ₊₁! fₖ₊₂!).
    """
    three = frequencies[k : k + 3]
    # A million species are evidence enough, and keep the sum short.
    low, middle, high = np.round(three * min(1, 1e6 / three.sum()))
    j = np.arange(-min(low, high), middle // 2 + 1)
    log_weights = j * np.log((k + 1) / (k + 2)) - gammaln([low + j + 1, middle - 2 * j + 1, high + j + 1]).sum(0)
    return float(softmax(log_weights)[j <= 0].sum())


def _first_whole_class(frequencies: Floats, first_kept: int) -> int:
    """The lowest count whose species are not clearly fewer, by a tenth or more, than the next counts predict."""
    for k in range(first_kept, _MAX_PARTLY_LOST):
        log_ratio, sd = _predicted(frequencies, k) or (0, 0)
        if log_ratio > min(np.log1p(-_LOST_SHARE), -2 * sd):
            return k
    return max(first_kept, _MAX_PARTLY_LOST)


def _predicted(frequencies: Floats, k: int) -> tuple[float, float] | None:
    """The log of fₖ over its prediction, and the standard deviation of that. None if there are few species to go by.

    The prediction is a power of the count, fitted by Poisson regression to the classes from k + 1 to 4(k + 1).
    """
    counts = np.arange(k + 1, 4 * (k + 1) + 1)
    observed, design = frequencies[counts], np.column_stack([np.ones(counts.size), np.log(counts / k)])
    if observed.sum() < _MIN_SPECIES or np.count_nonzero(observed) < 3:
        return None
    means = observed + 0.5
    for _ in range(25):
        covariance = np.linalg.inv(design.T * means @ design)
        coefficients = covariance @ design.T @ (means * np.log(means) + observed - means)
        means = np.exp(design @ coefficients).clip(1e-9)
    seen = frequencies[k] + 0.5
    return float(np.log(seen) - coefficients[0]), float(np.sqrt(covariance[0, 0] + 1 / seen))
