"""Estimators of f₀, the number of species that a sample missed, written once for abundance and incidence data.

All but the maximum-likelihood one are functions of a few sums over the rare species. Those sums are complex, so that
the same formula gives its own gradient: a comparison looks only at the real part.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from mppp.classical.chao_ratios import unseen_per_singleton
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats

Array = np.ndarray


class RareSums(NamedTuple):
    """The first four frequencies, and sums over the rare species, whose count x is at most the cut-off.

    Attributes:
        species, total, pairs: S_rare = Σ 1, U_rare = Σ x and Σ x(x − 1).
    """

    f1: Array
    f2: Array
    f3: Array
    f4: Array
    species: Array
    total: Array
    pairs: Array


class SamplingScheme(NamedTuple):
    """How the samples were taken.

    Attributes:
        size: each sample's number of individuals or of sampling units, n.
        correction_size: the n of the small-sample factors such as (n − 1)/n, which is infinite to leave them out.
    """

    size: Floats
    correction_size: Floats
    incidence: bool


def chao(rare: RareSums, scheme: SamplingScheme) -> Array:
    """Chao1 or Chao2: (n − 1)/n · f₁²/(2f₂), or (n − 1)/n · f₁(f₁ − 1)/2 if f₂ = 0 (Chao 1984, 1987)."""
    return (1 - 1 / scheme.correction_size) * rare.f1 * unseen_per_singleton(rare.f1, rare.f2)


def chao_bias_corrected(rare: RareSums, scheme: SamplingScheme) -> Array:
    """The bias-corrected Chao1 or Chao2: (n − 1)/n · f₁(f₁ − 1)/(2(f₂ + 1))."""
    return (1 - 1 / scheme.correction_size) * rare.f1 * (rare.f1 - 1) / (2 * (rare.f2 + 1))


def improved_chao(rare: RareSums, scheme: SamplingScheme) -> Array:
    """iChao1 or iChao2: `chao` + u · f₃/(4f₄) · max(f₁ − v · f₂f₃/(2f₄), 0), with f₄ at least 1 (Chiu et al. 2014).

    For incidences in n ≥ 3 units, u = (n − 3)/n and v = (n − 3)/(n − 1). For abundances both are 1.
    """
    units = np.maximum(scheme.correction_size, 3) if scheme.incidence else np.inf
    u = 1 - 3 / units
    v = 1 - 2 / (units - 1)
    f3_over_f4 = rare.f3 / np.where(rare.f4.real > 0, rare.f4, 1)
    excess_singletons = rare.f1 - v * rare.f2 * f3_over_f4 / 2
    return chao(rare, scheme) + u * f3_over_f4 / 4 * _positive_part(excess_singletons)


def rare_coverage(rare: RareSums, scheme: SamplingScheme) -> Array:
    """The sample coverage C of the rare species.

    For abundances it is Turing's, 1 − f₁/U_rare. For incidences it is that of Chao and Jost (2012),
    1 − (f₁/U_rare) · w/(1 + w), where w is n − 1 times `unseen_per_singleton`.
    """
    uncovered = rare.f1
    if scheme.incidence:
        miss_odds = (scheme.size - 1) * unseen_per_singleton(rare.f1, rare.f2)
        uncovered = uncovered * miss_odds / (1 + miss_odds)
    return 1 - uncovered / np.where(rare.total.real > 0, rare.total, 1)


def homogeneous(rare: RareSums, scheme: SamplingScheme) -> Array:
    """The estimate S_rare(1/C − 1), for equally common rare species of coverage C."""
    return rare.species * (1 / rare_coverage(rare, scheme) - 1)


def ace(rare: RareSums, scheme: SamplingScheme) -> Array:
    """ACE or ICE: `homogeneous` + f₁γ²/C, with γ² from the homogeneous f̂₀ (Chao and Lee 1992; Lee and Chao 1994)."""
    return _adjusted_for_heterogeneity(rare, scheme, homogeneous(rare, scheme))


def ace1(rare: RareSums, scheme: SamplingScheme) -> Array:
    """ACE-1 or ICE-1: `homogeneous` + f₁γ²/C, with γ² from the f̂₀ of `ace`."""
    return _adjusted_for_heterogeneity(rare, scheme, ace(rare, scheme))


def jackknife1(rare: RareSums, scheme: SamplingScheme) -> Array:
    """The first-order jackknife: (n − 1)/n · f₁."""
    return (1 - 1 / scheme.correction_size) * rare.f1


def jackknife2(rare: RareSums, scheme: SamplingScheme) -> Array:
    """The second-order jackknife: (2n − 3)/n · f₁ − (n − 2)²/(n(n − 1)) · f₂, or 0 at n = 1."""
    inverse_size = 1 / np.maximum(scheme.correction_size, 2)
    singleton_weight = 2 - 3 * inverse_size
    doubleton_weight = (1 - 2 * inverse_size) ** 2 / (1 - inverse_size)
    return np.where(scheme.size > 1, singleton_weight * rare.f1 - doubleton_weight * rare.f2, 0)


def homogeneous_mle(tallies: Tallies) -> tuple[Floats, Floats]:
    """The maximum-likelihood f̂₀ for equally common species, and its variance.

    The richness Ŝ solves S = Ŝ(1 − exp(−λ)) with λ = n/Ŝ. So f̂₀ = S/(exp(λ) − 1), which is infinite if all species are
    singletons. The variance is Ŝ/(exp(λ) − 1 − λ), which is f̂₀ over the chance of a Poisson count of 2 or more.
    """
    mean_repeats = tallies.sum(tallies.counts - 1) / tallies.species
    rate = np.minimum(_truncated_poisson_rate(np.where(mean_repeats > 0, mean_repeats, 1)), 300)
    unseen = tallies.species / np.expm1(rate)
    chance_of_repeat = np.where(rate < 1e-5, rate**2 / 2, -np.expm1(-rate) - rate * np.exp(-rate))
    return np.where(mean_repeats > 0, unseen, np.inf), unseen / chance_of_repeat


def _truncated_poisson_rate(mean_repeats: Floats) -> Floats:
    """The rate λ at which a zero-truncated Poisson count has the mean 1 + `mean_repeats`.

    The function λ/(1 − exp(−λ)) − 1 is convex, so Newton's method descends to the root from an upper bound.
    """
    rate = np.minimum(2 * mean_repeats, 1 + mean_repeats)
    for _ in range(8):
        small = rate < 1e-3
        value = np.where(small, rate / 2 + rate**2 / 12, 1 / exprel(-rate) - 1)
        slope = np.where(small, 1 / 2 + rate / 6, (1 + value) * (rate - value) / rate)
        rate = rate - (value - mean_repeats) / slope
    return rate


def _adjusted_for_heterogeneity(rare: RareSums, scheme: SamplingScheme, pilot_unseen: Array) -> Array:
    """The homogeneous estimate plus f₁γ²/C, where γ is the rare species' coefficient of variation.

    With `pilot_unseen` as f̂₀, γ² = max((S_rare + f̂₀) · Σ x(x − 1)/(U_rare(U_rare − 1)) − 1, 0). For incidences the
    product has the further factor n/(n − 1).
    """
    incidence_factor = scheme.size / np.maximum(scheme.size - 1, 1) if scheme.incidence else 1
    all_pairs = np.where(rare.total.real > 1, rare.total * (rare.total - 1), 1)
    squared_cv = _positive_part((rare.species + pilot_unseen) * incidence_factor * rare.pairs / all_pairs - 1)
    return homogeneous(rare, scheme) + rare.f1 * squared_cv / rare_coverage(rare, scheme)


def _positive_part(value: Array) -> Array:
    return np.where(value.real > 0, value, 0)
