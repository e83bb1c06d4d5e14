"""The analytic, unconditional variance of expected richness (Colwell et al. 2012).

An estimate with slope aₖ in each frequency fₖ has the variance Σ aₖ²fₖ − (Σ aₖfₖ)²/Ŝ, where Ŝ is Chao1.
"""

import numpy as np

from mppp.classical.hypergeometric import log_absent
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats


def variance_at_size(tallies: Tallies, sizes: Floats) -> Floats:
    """The variance of expected richness at sample sizes m, which are given as a row per sample.

    Beyond n, the share of the unseen species that stays unseen is (w/(1 + w))^(m−n), with w = `Tallies.miss_odds`.
    """
    extra_size = np.maximum(sizes - tallies.size[:, None], 0)
    odds = np.maximum(tallies.miss_odds, 1e-300)[:, None]
    still_unseen = np.exp(-extra_size * np.log1p(1 / odds))
    rarefied_size = np.minimum(sizes, tallies.size[:, None])[tallies.rows]
    detection = -np.expm1(log_absent(tallies.counts[:, None], tallies.entry_size[:, None], rarefied_size))
    return richness_variance(tallies, detection, still_unseen, still_unseen * extra_size / (1 + odds))


def richness_variance(tallies: Tallies, detection: Floats, still_unseen: Floats, still_unseen_slope: Floats) -> Floats:
    """The variance of a curve Σ dₖfₖ + f̂₀(1 − h), where h depends on the frequencies through the odds w = n f̂₀/f₁.

    Its slopes are aₖ = dₖ + f̂₀[(1 − h) ∂log f̂₀/∂fₖ − (∂h/∂log w) ∂log w/∂fₖ].

    Args:
        detection: the chance dₖ that a seen species is detected, with a row per entry and a column per point.
        still_unseen: the share h of the unseen species that stays unseen, with a row per sample.
        still_unseen_slope: ∂h/∂log w.
    """
    f1, f2 = tallies.singletons, tallies.f(2)
    x, rows = tallies.counts, tallies.rows
    # w is proportional to f₁/f₂, or to f₁ − 1 without doubletons, and f̂₀ to w f₁.
    log_odds_slope = (x == 1) / np.maximum(f1 - (f2 == 0), 1)[rows] - (x == 2) / np.maximum(f2, 1)[rows]
    log_unseen_slope = log_odds_slope + (x == 1) / np.maximum(f1, 1)[rows]
    through_unseen = log_unseen_slope[:, None] * (1 - still_unseen[rows])
    through_odds = log_odds_slope[:, None] * still_unseen_slope[rows]
    slopes = detection + tallies.unseen[rows, None] * (through_unseen - through_odds)
    chao1 = tallies.species + tallies.unseen
    return np.maximum(tallies.sum(slopes**2) - tallies.sum(slopes) ** 2 / chao1[:, None], 0)
