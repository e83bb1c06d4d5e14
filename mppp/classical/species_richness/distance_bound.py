"""The lower bound on functional attribute diversity, in one assemblage or shared by two (Chao et al. 2017).

FAD is the sum of the distances over all ordered pairs of species. Each member of a pair has its own pattern of being
missed, so the terms of the estimate form a matrix with a row and a column per pattern. Its first cell is observed.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from mppp.classical.chao_ratios import doubletons_too_short
from mppp.classical.species_richness.detection_patterns import DetectionPatterns
from mppp.classical.species_richness.lower_bounds import LowerBound
from mppp.data.checks import Floats, Ints


class _DistanceSums(NamedTuple):
    """Sums over the singletons of each pattern, or over its doubletons.

    Attributes:
        members: 1 where a species (column) is one of them for a pattern (row), and otherwise 0.
        species: how many each pattern has, f₁ or f₂.
        to_members: the total distance from each species (column) to those of each pattern (row).
        between: the total distance between those of every two patterns, F₁ or F₂.
        pairs: the number of pairs of different species in each such total.
    """

    members: Floats
    species: Floats
    to_members: Floats
    between: Floats
    pairs: Floats

    @classmethod
    def of(cls, is_member: np.ndarray, distances: Floats) -> "_DistanceSums":
        members = is_member.astype(float)
        species = members.sum(axis=1)
        to_members = members @ distances
        pairs = np.outer(species, species) - members @ members.T
        return cls(members, species, to_members, to_members @ members.T, pairs)


def distance_bound(counts: Ints, distances: Floats, sizes: Floats, incidence: bool) -> LowerBound:
    """Chao1-FAD (equation 12d) or shared FAD (table S3).

    Each pair of patterns has the term T = k F₁²/(c c′ F₂). Here F₁ is the total distance between their singletons, F₂
    that between their doubletons, c and c′ are their divisors, and k is as in `_small_sample_factors`. Where F₂ is too
    small to divide by, T = k F₁ r r′, and r = f₁/(c f₂) scales up each member of a pair as Chao1 scales up species.

    - The scaled variance is Σ (s − u)² + Σ r w². The first sum is over the species: s is the slope of the unseen terms
      in the presence of one, and u is its estimated distance to and from the unseen species. The second is over the
      singletons of each pattern that is missed, and w is their estimated distance to and from all species.
    - The published variance treats the unseen terms as if they had no pair in common. Each adds
      (∂T/∂F₁)²F₁ + (∂T/∂F₂)²F₂ − T, which is what gives the printed intervals.

    Args:
        counts: a row per sample and a column per species.
        sizes: each sample's n.
    """
    observed = (counts > 0).all(axis=0)
    patterns = DetectionPatterns(counts[:, observed])
    distances = distances[np.ix_(observed, observed)]
    singletons = _DistanceSums.of(patterns.singletons, distances)
    doubletons = _DistanceSums.of(patterns.doubletons, distances)
    f1, f2 = singletons.species, doubletons.species

    too_short = doubletons_too_short(singletons.between, doubletons.between, singletons.pairs, doubletons.pairs)
    species_ratio = np.where(f2 > 0, f1 / np.maximum(f2, 1), np.maximum(f1 - 1, 0)) / patterns.divisor
    distance_ratio = np.where(too_short, 0, singletons.between / np.where(too_short, 1, doubletons.between))
    multipliers = _small_sample_factors(patterns.missed, sizes, incidence) * np.where(
        too_short, np.outer(species_ratio, species_ratio), distance_ratio / np.outer(patterns.divisor, patterns.divisor)
    )
    multipliers[0, 0] = 1
    terms = multipliers * singletons.between

    # ∂T/∂F₁ and −∂T/∂F₂, for the unseen terms.
    singleton_slopes = np.where(too_short, multipliers, 2 * multipliers)
    doubleton_slopes = multipliers * distance_ratio
    singleton_slopes[0, 0] = doubleton_slopes[0, 0] = 0

    # A species moves the terms through F₁ and F₂, and where F₂ is too small through r. It is either member of a pair.
    through_singletons = singletons.members * (singleton_slopes @ singletons.to_members)
    through_doubletons = doubletons.members * (doubleton_slopes @ doubletons.to_members)
    slopes = 2 * (through_singletons - through_doubletons).sum(axis=0)
    slopes += 2 * (terms * too_short).sum(axis=1) @ _log_species_ratio_slopes(singletons, doubletons)

    # A species that is found takes its distances to the unseen out of the unknown, so they are no part of its error.
    distance_to_all = 2 * species_ratio @ singletons.to_members
    distance_to_unseen = distance_to_all - 2 * singletons.to_members[0]
    errors = slopes - distance_to_unseen
    scaled_variance = errors @ errors + species_ratio[1:] @ singletons.members[1:] @ distance_to_all**2

    published_parts = singleton_slopes**2 * singletons.between + doubleton_slopes**2 * doubletons.between - terms
    published_variance = published_parts.sum() + terms[0, 0]

    named_terms = dict(zip(_term_names(patterns), terms.ravel().tolist(), strict=True))
    return LowerBound(named_terms, scaled_variance, published_variance, distance_to_all, patterns.miss_probability)


def _small_sample_factors(missed: np.ndarray, sizes: Floats, incidence: bool) -> Floats:
    """The factor k of each pair of patterns, which is a product over the samples.

    A sample gives (n − 1)/n if it misses one of a pair, and (n − 2)(n − 3)/(n(n − 1)) if it misses both. In sampling
    units, species are found independently, and the second factor is the square of the first.
    """
    one_missed = 1 - 1 / sizes
    if incidence:
        both_missed = one_missed**2
    else:
        both_missed = np.maximum(sizes - 3, 0) * (sizes - 2) / (sizes * np.maximum(sizes - 1, 1))
    number_missed = missed[:, None].astype(int) + missed
    return np.choose(number_missed, [np.ones_like(one_missed), one_missed, both_missed]).prod(axis=2)


def _log_species_ratio_slopes(singletons: _DistanceSums, doubletons: _DistanceSums) -> Floats:
    """The slope of log r for each pattern (row) in the presence of each species (column).

    It is 1/f₁ for a singleton, or 1/(f₁ − 1) if there are no doubletons, and −1/f₂ for a doubleton.
    """
    f1, f2 = singletons.species, doubletons.species
    return singletons.members / np.maximum(f1 - (f2 == 0), 1)[:, None] - doubletons.members / np.maximum(f2, 1)[:, None]


def _term_names(patterns: DetectionPatterns) -> list[str]:
    """A name such as (+0)(00) for each term. Each bracket is a sample, and has a sign for each member of the pair."""
    return [
        "".join(f"({first_sign}{second_sign})" for first_sign, second_sign in zip(first, second, strict=True))
        for first, second in product(patterns.names, repeat=2)
    ]
