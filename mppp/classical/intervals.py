"""Confidence intervals from standard errors or from bootstrap replicates."""

import numpy as np
from scipy.special import ndtri

from mppp.data.checks import Floats, confidence_level


def normal_score(level: float) -> float:
    """The normal quantile z of a two-sided interval at this level, such as 1.96 at 0.95."""
    return float(ndtri((1 + confidence_level(level)) / 2))


def normal_interval(
    estimate: Floats, se: Floats, z: float, minimum: Floats | float = 0.0, maximum: Floats | float = np.inf
) -> dict[str, Floats]:
    """The columns se, lower and upper of the interval estimate ± z·se, cut to the values that are possible."""
    se = np.where(np.isnan(estimate), np.nan, np.where(np.isinf(estimate), np.inf, se))
    lower = np.where(np.isinf(se), 0, estimate) - z * se
    upper = estimate + z * se
    return {"se": se, "lower": np.maximum(lower, minimum), "upper": np.minimum(upper, maximum)}


def log_transformed_interval(observed: Floats | float, unseen: Floats, variance: Floats, z: float) -> dict[str, Floats]:
    """The columns estimate, se, lower and upper of Chao's (1987) interval, which never falls below what was observed.

    It is observed + [f̂₀/K, f̂₀K], where f̂₀ is the unseen part and K = exp(z √log(1 + variance/f̂₀²)).
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        factor = np.exp(z * np.sqrt(np.log1p(variance / unseen**2)))
        infinite = np.isinf(unseen)
        return {
            "estimate": observed + unseen,
            "se": np.where(infinite, np.inf, np.sqrt(variance)),
            "lower": observed + np.where(infinite, 0, unseen / factor),
            "upper": observed + np.where(infinite, np.inf, unseen * factor),
        }


def shortest_interval(draws: Floats, level: float) -> tuple[float, float]:
    """The shortest interval between order statistics, for a quantity from 0 to infinity (Li and Li, appendix K).

    With 0 and infinity added to the B sorted draws, the candidates are the pairs that lie ⌈level (B + 1)⌉ places apart.
    Where every candidate is infinitely long, the result is the one that starts highest.
    """
    ordered = np.concatenate([[0], np.sort(draws), [np.inf]])
    span = int(np.ceil(confidence_level(level) * (draws.size + 1) - 1e-9))
    starts, ends = ordered[: ordered.size - span], ordered[span:]
    lengths = np.subtract(ends, starts, out=np.full(starts.size, np.inf), where=np.isfinite(ends))
    best = starts.size - 1 - np.argmin(lengths[::-1])
    return float(starts[best]), float(ends[best])
