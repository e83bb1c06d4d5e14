"""The classical occupancy problem: the chance that j balls, thrown into T boxes, fill exactly k of them."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, ndtr

Floats = NDArray[np.float64]

_CONTOUR_NODES = 28
_SPREAD_PER_STRIDE, _STEP_WIDTH_IN_STRIDES = 1.75, 1.8
"""The trapezoid rule on a bell of standard deviation σ is out by 2exp(−2π²σ²/stride²). These keep that below 10⁻¹²."""


def log_occupancy(k: int, balls: Floats, boxes: int) -> Floats:
    """log P(k | j) for each number j of `balls`, to about eleven digits whatever their size. It is −∞ below j = k.

    Let each box get a Poisson(z) number of balls. For any z,

        P(k | j) = P(k boxes are filled) · P(k filled boxes hold j balls) / P(there are j balls).

    The first factor is binomial and the last is Poisson. z is chosen to make j the mean of the middle one.
    """
    logs = np.where(balls == k, gammaln(boxes + 1) - gammaln(boxes - k + 1) - k * np.log(boxes), -np.inf)
    j = balls[balls > k]
    z = _rate_with_mean_if_filled(j / k)
    log_ways = gammaln(boxes + 1) - gammaln(k + 1) - gammaln(boxes - k + 1)
    log_binomial = log_ways + k * np.log(-np.expm1(-z)) - (boxes - k) * z
    logs[balls > k] = log_binomial + np.log(_chance_of_total(k, j, z)) - _log_poisson(j, boxes * z)
    return logs


def rule_for_balls(boxes: int) -> tuple[Floats, Floats]:
    """Whole numbers j and weights w with Σ w f(j) = Σⱼ f(j), where f is P(k | j) times any mixture of Poisson chances.

    Such an f varies no faster than a bell of variance 1/(1/j + 2T/j²), so the sum can take ever longer strides.
    Smooth steps hand it from each stride to the next. A last one ends it near j = T(log T + 28), past which the chance
    of an empty box is below 10⁻¹².
    """
    end, strides, steps = boxes * (np.log(boxes) + 28) + 100, [1], []
    while True:
        stride = 2 * strides[-1]
        variance, width = (_SPREAD_PER_STRIDE * stride) ** 2, _STEP_WIDTH_IN_STRIDES * stride
        middle = variance / 2 + np.sqrt(variance**2 / 4 + 2 * boxes * variance) + 6 * width
        if middle + 12 * width > end:
            break
        strides.append(stride)
        steps.append((middle, width))
    steps.append((end, _STEP_WIDTH_IN_STRIDES * strides[-1]))

    j = np.arange(1.0, end + 7 * steps[-1][1])
    before_step = [np.zeros(j.size), *(np.where(j < at + 7 * width, ndtr((at - j) / width), 0) for at, width in steps)]
    weights = sum(
        stride * (j % stride == 0) * share for stride, share in zip(strides, np.diff(before_step, axis=0), strict=True)
    )
    used = np.asarray(weights) > 1e-13
    return j[used], np.asarray(weights)[used]


def _rate_with_mean_if_filled(mean: Floats) -> Floats:
    """The z at which z/(1 − e⁻ᶻ) equals `mean`, by Newton's method from above."""
    z = np.minimum(2 * (mean - 1), mean)
    for _ in range(5):
        filled = -np.expm1(-z)
        z = z - (z - mean * filled) * filled / (filled - z * np.exp(-z))
    return z


def _chance_of_total(k: int, j: Floats, z: Floats) -> Floats:
    """The chance that k Poisson(z) numbers, each known to be above 0, add up to j, which is about their mean.

    It is the average of their characteristic function over N points of a circle, which adds only the chances of j ± N.
    Past the first few points that function is negligible.
    """
    variance = j * (1 + z - j / k)
    points = 2 * np.ceil(3.75 * np.sqrt(np.maximum(variance, 0)) + 12)[:, None] + 1
    index = np.arange(1, _CONTOUR_NODES + 1)
    angle = 2 * np.pi * index / points
    shift = z[:, None] * np.expm1(1j * angle)
    log_terms = k * (shift + np.log(np.expm1(-z[:, None] - shift) / np.expm1(-z[:, None]))) - 1j * j[:, None] * angle
    return (1 + 2 * np.where(2 * index < points, np.exp(log_terms).real, 0).sum(1)) / points[:, 0]


def _log_poisson(j: Floats, mean: Floats) -> Floats:
    """log P(j), with the large terms cancelled by hand (Loader 2000)."""
    stirling = -np.log(2 * np.pi * j) / 2 - 1 / (12 * j) + 1 / (360 * j**3)
    at_own_mean = np.where(j < 200, j * np.log(j) - j - gammaln(j + 1), stirling)
    log_ratio = np.where(mean > j / 2, np.log1p((mean - j) / j), np.log(mean / j))
    return at_own_mean + j * log_ratio - (mean - j)
