"""Exact bootstrap samples from an assemblage of very many species, drawn as frequency tables.

Incidence counts are independent binomials. Abundances are drawn as independent Poisson counts with a total a little
above n, and the surplus individuals are removed at random, which leaves a multinomial sample of size n. Independence is
what lets a whole class of equally common species be drawn at once.
"""

from typing import NamedTuple

import numpy as np

from mppp.classical.resampling.assemblages import Assemblage
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats, Ints

FrequencyTable = tuple[Ints, Ints]
"""Distinct counts, and the number of species that have each."""


class _LargeClass(NamedTuple):
    """A class of equally common species: how many they are, and the likely counts of one with their probabilities."""

    species: int
    counts: Ints
    probabilities: Floats


def resample_by_class(assemblage: Assemblage, replicates: int, rng: np.random.Generator) -> Tallies:
    """New samples of the assemblage's size, a row each, at a cost that follows the number of distinct counts."""
    n, incidence = assemblage.size, assemblage.incidence
    # With this margin a Poisson sample seldom falls short of n, and has to be drawn again.
    sampler = _IndependentCounts(assemblage, n if incidence else n + 2 * np.sqrt(n))
    tables: list[FrequencyTable] = []
    while len(tables) < replicates:
        counts, frequencies = sampler.draw(rng)
        surplus = 0 if incidence else int(counts @ frequencies) - n
        if surplus >= 0 and counts.size:
            tables.append(_remove_individuals(counts, frequencies, surplus, rng))
    return Tallies.of_tables(tables, np.full(replicates, float(n)), incidence)


class _IndependentCounts:
    """A sampler of independent counts for all species: Binomial(size, p) for incidences, or else Poisson(size · p).

    A class with more species than likely counts is drawn as one multinomial over those counts.
    """

    def __init__(self, assemblage: Assemblage, size: float) -> None:
        self.size = size
        self.incidence = assemblage.incidence
        species = assemblage.species
        probabilities = np.minimum(assemblage.probabilities, 1 - 1e-16)
        margins = 8 * np.sqrt(size * probabilities) + 16
        large = species > 2 * margins
        self.single_probabilities = np.repeat(probabilities[~large], species[~large])
        self.large_classes = [
            self._large_class(members, probability, margin)
            for members, probability, margin in zip(species[large], probabilities[large], margins[large], strict=True)
        ]

    def draw(self, rng: np.random.Generator) -> FrequencyTable:
        """The frequency table of one sample."""
        if self.incidence:
            single_counts = rng.binomial(int(self.size), self.single_probabilities)
        else:
            single_counts = rng.poisson(self.size * self.single_probabilities)
        class_tables = [
            (counts, rng.multinomial(species, probabilities)) for species, counts, probabilities in self.large_classes
        ]
        return _merge_tables(np.unique(single_counts, return_counts=True), *class_tables)

    def _large_class(self, species: int, probability: float, margin: float) -> _LargeClass:
        """A class with the distribution of one species' count, within `margin` of its mean.

        P(k + 1)/P(k) is (size − k)p/((1 − p)(k + 1)) for the binomial, and mean/(k + 1) for the Poisson.
        """
        mean = self.size * probability
        min_count = max(0, int(mean - margin))
        max_count = int(min(mean + margin, self.size if self.incidence else np.inf))
        k = np.arange(min_count, max_count + 1)
        numerators = (self.size - k[:-1]) * probability / (1 - probability) if self.incidence else mean
        log_weights = np.append(0, np.cumsum(np.log(numerators / k[1:])))
        # NumPy gives the last cell whatever rounding leaves over, so that has to be the likeliest.
        order = np.argsort(log_weights)
        weights = np.exp(log_weights[order] - log_weights.max())
        return _LargeClass(species, k[order], weights / weights.sum())


def _remove_individuals(counts: Ints, frequencies: Ints, individuals: int, rng: np.random.Generator) -> FrequencyTable:
    """The frequency table that is left when this many individuals are taken out at random."""
    # The individuals are numbered class by class, and within a class species by species.
    class_ends = np.cumsum(counts * frequencies)
    removed = np.sort(rng.choice(class_ends[-1], individuals, replace=False, shuffle=False))
    classes = np.searchsorted(class_ends, removed, side="right")
    # A species is known by the number of its first individual.
    species_ids = removed - (removed - class_ends[classes]) % counts[classes]
    _, first_removed, losses = np.unique(species_ids, return_index=True, return_counts=True)
    affected_classes = classes[first_removed]
    unaffected = frequencies - np.bincount(affected_classes, minlength=len(counts))
    return _merge_tables((counts, unaffected), np.unique(counts[affected_classes] - losses, return_counts=True))


def _merge_tables(*tables: FrequencyTable) -> FrequencyTable:
    """The sum of frequency tables, without the count 0 and the counts that no species has."""
    counts, frequencies = (np.concatenate(part) for part in zip(*tables, strict=True))
    occupied = (counts > 0) & (frequencies > 0)
    distinct, positions = np.unique(counts[occupied], return_inverse=True)
    return distinct, np.bincount(positions, frequencies[occupied]).astype(np.int64)
