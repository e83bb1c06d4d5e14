"""The analytic, unconditional variance of expected richness (Colwell et al. 2012).

An estimate with slope aₖ in each frequency fₖ has the variance Σ aₖ² fₖ − (Σ aₖ fₖ)²/Ŝ, where Ŝ is Chao1.
"""

import numpy as np

from mppp.classical.hypergeometric import log_absent
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats


def by_size(tallies: Tallies, sizes: Floats) -> Floats:
    """At sample sizes, given as a row per sample."""
    more = np.maximum(sizes - tallies.size[:, None], 0)
    odds = np.maximum(tallies.odds, 1e-300)[:, None]
    kept = np.exp(-more * np.log1p(1 / odds))
    within = np.minimum(sizes, tallies.size[:, None])[tallies.rows]
    found = -np.expm1(log_absent(tallies.counts[:, None], tallies.n[:, None], within))
    return _variance(tallies, found, kept, kept * more / (1 + odds))


def by_area(tallies: Tallies, fractions: Floats) -> tuple[Floats, Floats]:
    """Coleman's curve, Σ 1 − (1 − a/A)ˣ, continued by f̂₀(1 − exp(−(a/A − 1) f₁/f̂₀)); and its variance."""
    exponent = np.maximum(fractions - 1, 0) * tallies.size[:, None] / np.maximum(tallies.odds, 1e-200)[:, None]
    with np.errstate(divide="ignore"):
        found = -np.expm1(tallies.counts[:, None] * np.log1p(-np.minimum(fractions, 1)))
    kept = np.exp(-exponent)
    species = tallies.sum(found) - tallies.unseen[:, None] * np.expm1(-exponent)
    return species, _variance(tallies, found, kept, kept * exponent)


def _variance(tallies: Tallies, found: Floats, kept: Floats, pull: Floats) -> Floats:
    """For Σ found + f̂₀(1 − kept), where `kept` depends on the odds n f̂₀/f₁ and `pull` is its slope in their log."""
    f1, f2 = tallies.singletons, tallies.f(2)
    x, rows = tallies.counts, tallies.rows
    by_singleton = (x == 1) / np.maximum(f1, 1)[rows]
    log_odds = (x == 1) / np.maximum(f1 - (f2 == 0), 1)[rows] - (x == 2) / np.maximum(f2, 1)[rows]
    gained = (log_odds + by_singleton)[:, None] * (1 - kept[rows]) - log_odds[:, None] * pull[rows]
    slopes = found + tallies.unseen[rows, None] * gained
    richness = tallies.species + tallies.unseen
    return np.maximum(tallies.sum(slopes**2) - tallies.sum(slopes) ** 2 / richness[:, None], 0)
