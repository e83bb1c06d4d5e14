"""New samples from a bootstrap assemblage, multinomial or for incidences binomial, and subsamples of a sample."""

from typing import Any

import numpy as np

from mppp.classical.inputs.species_counts import SpeciesCounts
from mppp.classical.resampling.assemblages import Assemblage
from mppp.classical.resampling.class_sampler import resample_by_class
from mppp.classical.tallies import Tallies
from mppp.data.checks import Bools, Floats, Ints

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


def in_random_units(counts: Ints, units: int, rng: np.random.Generator) -> Bools:
    """A table of units by species with these incidences, in which species are independent."""
    return rng.permuted(np.arange(units)[:, None] < counts, axis=0)


def draw_subsamples(counts: Ints, n: int, m: int, incidence: bool, times: int, rng: np.random.Generator) -> Ints:
    """The counts among m of a sample's n individuals or units, with a row for each subsample."""
    if incidence:
        return rng.hypergeometric(counts, n - counts, m, (times, counts.size))
    if n >= 10**9:  # NumPy draws from so many only each by itself.
        return rng.binomial(counts, m / n, (times, counts.size))
    is_quicker_one_by_one = m < 10 * counts.size and n < 20 * times * counts.size
    return rng.multivariate_hypergeometric(counts, m, times, "count" if is_quicker_one_by_one else "marginals")


def subsampled(sample: SpeciesCounts, m: int, times: int, rng: np.random.Generator) -> SpeciesCounts:
    """Subsamples of one sample, none of which is empty."""
    counts, n = sample.counts[0].astype(np.int64), int(sample.size[0])
    if sample.units is None:
        kept = draw_subsamples(counts, n, m, sample.incidence, times, rng)
        kept[~kept.any(axis=1), counts.argmax()] = 1
        return SpeciesCounts(kept, np.full(times, float(m)), sample.incidence)
    table, tables = sample.units[0], list[Any]()
    while len(tables) < times:
        tables += [part] if (part := table[rng.choice(n, m, replace=False)]).nnz else []
    return SpeciesCounts(np.array([(each > 0).sum(axis=0) for each in tables]), np.full(times, float(m)), True, tables)


def numbers_per_replicate(assemblage: Assemblage) -> int:
    """About how many numbers are held in memory to draw one sample from this assemblage."""
    return min(int(assemblage.species.sum()), MAX_SPECIES_DRAWN_SINGLY)


def batch_sizes(replicates: int, numbers_each: int) -> list[int]:
    """The sizes of the batches in which to draw the replicates, so that memory stays bounded."""
    full_batch = max(1, _MAX_NUMBERS_PER_BATCH // numbers_each)
    return [min(full_batch, replicates - done) for done in range(0, replicates, full_batch)]
