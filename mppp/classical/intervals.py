"""Confidence intervals from standard errors or from bootstrap replicates."""

import numpy as np
from scipy.special import ndtri

from mppp.data.checks import Floats, confidence_level


def normal_score(level: float) -> float:
    return float(ndtri((1 + confidence_level(level)) / 2))


def symmetric(
    estimate: Floats, se: Floats, z: float, least: Floats | float = 0.0, most: Floats | float = np.inf
) -> dict[str, Floats]:
    """The columns of estimate ± z·se, kept within the values that are possible."""
    se = np.where(np.isnan(estimate), np.nan, np.where(np.isinf(estimate), np.inf, se))
    lower = np.where(np.isinf(se), 0, estimate) - z * se
    return {"se": se, "lower": np.maximum(lower, least), "upper": np.minimum(estimate + z * se, most)}


def above_observed(observed: Floats | float, unseen: Floats, variance: Floats, z: float) -> dict[str, Floats]:
    """The columns of Chao's (1987) interval, observed + [f̂₀/K, f̂₀K] with K = exp(z √log(1 + variance/f̂₀²))."""
    with np.errstate(divide="ignore", invalid="ignore"):
        factor = np.exp(z * np.sqrt(np.log1p(variance / unseen**2)))
        endless = np.isinf(unseen)
        return {
            "estimate": observed + unseen,
            "se": np.where(endless, np.inf, np.sqrt(variance)),
            "lower": observed + np.where(endless, 0, unseen / factor),
            "upper": observed + np.where(endless, np.inf, unseen * factor),
        }


def shortest_interval(draws: Floats, level: float) -> tuple[float, float]:
    """The shortest interval between order statistics (appendix K), of a quantity from 0 to infinity.

    Where every candidate is infinitely long, it is the one that starts highest.
    """
    ordered = np.concatenate([[0], np.sort(draws), [np.inf]])
    span = int(np.ceil(confidence_level(level) * (draws.size + 1) - 1e-9))
    starts, ends = ordered[: ordered.size - span], ordered[span:]
    lengths = np.subtract(ends, starts, out=np.full(starts.size, np.inf), where=np.isfinite(ends))
    best = starts.size - 1 - np.argmin(lengths[::-1])
    return float(starts[best]), float(ends[best])
