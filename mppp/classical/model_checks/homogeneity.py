"""A test of whether the rare species are equally abundant (Li and Li, section 7)."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from mppp.data import UndeterminedError, as_frequencies


class Chao1Test(NamedTuple):
    """A small `p_value` says that the rare species differ in abundance, so that Chao1 is only a lower bound."""

    statistic: float
    se: float
    p_value: float


def chao1_test(data: Any) -> Chao1Test:
    """Whether f₁, f₂ and f₃ are compatible with equally abundant rare species, as Chao1 assumes.

    The statistic is 3f₁f₃ − 2f₂(f₂ − 1), and its variance is estimated by 9f₁f₃(f₁ + f₃ − 1) + 8f₂(f₂ − 1)(2f₂ − 3).
    The test is one-sided, by the normal approximation.
    """
    sample = as_frequencies(data, "The Chao1 test")
    f1, f2, f3 = (float(sample.f(k)) for k in (1, 2, 3))
    variance = 9 * f1 * f3 * (f1 + f3 - 1) + 8 * f2 * (f2 - 1) * (2 * f2 - 3)
    if variance <= 0:
        raise UndeterminedError("The Chao1 test needs two doubletons, or both a singleton and a tripleton.")
    statistic = 3 * f1 * f3 - 2 * f2 * (f2 - 1)
    se = float(np.sqrt(variance))
    return Chao1Test(statistic, se, float(ndtr(-statistic / se)))
