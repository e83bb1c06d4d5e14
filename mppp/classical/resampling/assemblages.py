"""The bootstrap assemblage: a detection probability for every species, seen or not (Chao et al. 2014, appendix G).

A probability is per individual drawn, or for incidence data per sampling unit. Each `sample` is tallies of one row.
"""

from typing import NamedTuple

import numpy as np

from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats, Ints


class Assemblage(NamedTuple):
    """Classes of equally common species, and the size of the samples to draw from them.

    Attributes:
        probabilities, species: the detection probability of one species of each class, and how many the class holds.
    """

    probabilities: Floats
    species: Ints
    size: int
    incidence: bool


def bootstrap_assemblage(sample: Tallies) -> Assemblage:
    """The assemblage with a class for each distinct count, and one more of equally rare unseen species."""
    probabilities = _detected_probabilities(sample.counts, sample.weights, sample)
    species = sample.weights.astype(np.int64)
    if unseen := unseen_species_count(sample):
        probabilities = np.append(probabilities, _unseen_probability(sample) / unseen)
        species = np.append(species, unseen)
    return Assemblage(probabilities, species, int(sample.size[0]), sample.incidence)


def species_probabilities(counts: Ints, sample: Tallies, max_unseen: int) -> Floats:
    """The same assemblage species by species: those with these counts, and then at most `max_unseen` unseen ones."""
    unseen = min(unseen_species_count(sample), max_unseen)
    detected = _detected_probabilities(counts.astype(float), 1, sample)
    return np.append(detected, np.full(unseen, _unseen_probability(sample) / max(unseen, 1)))


def unseen_species_count(sample: Tallies) -> int:
    """Chao1's f̂₀ rounded up to a whole number, but not by its own rounding error."""
    return int(min(np.ceil(sample.unseen[0] * (1 - 1e-14)), 1e18))


def max_unseen_species(seen: int) -> int:
    """How many unseen species are kept apart where each needs a column. More would hardly ever be drawn twice."""
    return 10 * seen + 5000


def choose_sisters(counts: Ints, unseen: int, rng: np.random.Generator) -> Ints:
    """For each unseen species, the seen one that it joins on a tree: the rarest, in turn from a random order."""
    rarest = np.flatnonzero(counts == counts.min())
    return np.resize(rng.permutation(rarest), unseen)


def _detected_probabilities(counts: Floats, weights: Floats | float, sample: Tallies) -> Floats:
    """The probability (x/n)(1 − λ(1 − x/n)ⁿ) of a species seen x times.

    λ is the total probability of the unseen species over Σ (x/n)(1 − x/n)ⁿ, so the seen give up just that much.
    """
    n = sample.size[0]
    shares = counts / n
    unseen_probability = _unseen_probability(sample)
    if not unseen_probability:
        return shares
    with np.errstate(divide="ignore"):
        reductions = shares * np.exp(n * np.log1p(-shares))
    return shares - unseen_probability * reductions / (weights * reductions).sum()


def _unseen_probability(sample: Tallies) -> float:
    """The total probability of the unseen species: the coverage deficit times U/n."""
    return float(sample.coverage_deficit[0] * sample.total[0] / sample.size[0])
