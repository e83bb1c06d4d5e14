"""The ratios of singletons to doubletons behind Chao's lower bounds, with their forms for too few doubletons."""

from typing import Any

import numpy as np


def unseen_per_singleton(f1: np.ndarray, f2: np.ndarray) -> np.ndarray:
    """The ratio f₁/(2f₂) of Chao1, or (f₁ − 1)/2 without doubletons (Chao et al. 2017, equation 3a).

    It is 0 if there are no singletons either. The frequencies may be complex, for complex-step differentiation.
    """
    has_doubletons = f2.real > 0
    usual = f1 / np.where(has_doubletons, 2 * f2, 1)
    without_doubletons = (f1 - 1) / 2 * (f1.real > 0)
    return np.where(has_doubletons, usual, without_doubletons)


def doubletons_too_short(g1: Any, g2: Any, f1: Any, f2: Any) -> Any:
    """Whether g₂ is too small to divide by: g₂ ≤ g₁f₂/(2f₁) (Chao et al. 2017, equation 8d).

    Here g₁ is the total length of the f₁ branches that were counted once, and g₂ that of the f₂ counted twice.
    """
    return 2 * g2 * f1 <= g1 * f2


def length_ratio(g1: Any, g2: Any, f1: Any, f2: Any) -> Any:
    """The ratio g₁/g₂ of Chao1-PD, or max(f₁ − 1, 0)/(f₂ + 1) where `doubletons_too_short` holds."""
    too_short = doubletons_too_short(g1, g2, f1, f2)
    return np.where(too_short, np.maximum(f1 - 1, 0) / (f2 + 1), g1 / np.where(too_short, 1, g2))
