"""New samples from a bootstrap assemblage: multinomial for abundances, and binomial by species for incidences."""

import numpy as np

from mppp.classical.resampling.assemblages import Assemblage
from mppp.classical.resampling.class_sampler import resample_by_class
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats, Ints

MAX_SPECIES_DRAWN_SINGLY = 20_000
"""Up to here each species is drawn by itself. Above, the work follows the number of distinct counts."""

_MAX_NUMBERS_PER_BATCH = 2**21


def resample(assemblage: Assemblage, replicates: int, rng: np.random.Generator) -> Tallies:
    """New samples of the assemblage's size, a row each. Both ways of drawing them are exact."""
    if assemblage.species.sum() > MAX_SPECIES_DRAWN_SINGLY:
        return resample_by_class(assemblage, replicates, rng)
    probabilities = np.repeat(assemblage.probabilities, assemblage.species)
    counts = draw_counts(probabilities, assemblage.size, assemblage.incidence, replicates, rng)
    return Tallies.of_matrix(counts, assemblage.size, assemblage.incidence)


def draw_counts(probabilities: Floats, size: int, incidence: bool, replicates: int, rng: np.random.Generator) -> Ints:
    """A matrix of random counts, with a row per replicate and a column per species. No row is empty."""
    if not incidence:
        return rng.multinomial(size, probabilities / probabilities.sum(), replicates)
    counts = np.zeros((replicates, len(probabilities)), dtype=np.int64)
    # A few units can all be empty, which the sample itself is not.
    while (empty := ~counts.any(axis=1)).any():
        counts[empty] = rng.binomial(size, np.minimum(probabilities, 1), (empty.sum(), len(probabilities)))
    return counts


def numbers_per_replicate(assemblage: Assemblage) -> int:
    """About how many numbers are held in memory to draw one sample from this assemblage."""
    return min(int(assemblage.species.sum()), MAX_SPECIES_DRAWN_SINGLY)


def batch_sizes(replicates: int, numbers_each: int) -> list[int]:
    """The sizes of the batches in which to draw the replicates, so that memory stays bounded."""
    full_batch = max(1, _MAX_NUMBERS_PER_BATCH // numbers_each)
    return [min(full_batch, replicates - done) for done in range(0, replicates, full_batch)]
