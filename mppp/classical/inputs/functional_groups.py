"""Species as parts of functional groups, at thresholds of distance (Chao et al. 2019).

At the threshold τ, two species at the distance d have the similarity s = 1 − min(d, τ)/τ. The group of species i then
has the count aᵢ = Σⱼ sᵢⱼxⱼ, and the species is vᵢ = xᵢ/aᵢ of that group. So groups are items with the weights v, as
branches are with their lengths.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from mppp.classical.inputs.species_counts import SpeciesCounts
from mppp.classical.tallies import Tallies
from mppp.data import Distances
from mppp.data.checks import Floats, Ints

THRESHOLDS = 50


@dataclass(frozen=True)
class FunctionalGroups:
    """A result is the mean over the `thresholds`, by their `shares`.

    Attributes:
        sisters: for each unseen species of a bootstrap, the seen species whose distances it has. Between the two lies
            the distance from that one to its nearest neighbour.
    """

    distances: Floats
    thresholds: Floats
    shares: Floats
    sisters: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def among(cls, distances: Distances, positions: Ints, threshold: float | None) -> "FunctionalGroups":
        """Without a threshold, the trapezoid rule from 0 to 1, or to the largest distance if that is greater."""
        matrix = distances.matrix[np.ix_(positions, positions)]
        np.fill_diagonal(matrix, 0)
        if threshold is not None:
            return cls(matrix, np.array([threshold]), np.ones(1))
        shares = np.pad(np.ones(THRESHOLDS - 2), 1, constant_values=0.5) / (THRESHOLDS - 1)
        return cls(matrix, np.linspace(0, max(distances.largest, 1), THRESHOLDS), shares)

    @property
    def items_per_sample(self) -> int:
        return (len(self.distances) + self.sisters.size) * self.thresholds.size

    def with_unseen_species(self, sisters: Ints) -> "FunctionalGroups":
        return replace(self, sisters=sisters)

    def similarities(self) -> Iterator[Floats]:
        return (_similarity(self.distances, threshold) for threshold in self.thresholds)

    def group_counts(self, counts: np.ndarray) -> Floats:
        """The a of each row of species' counts, as rows × thresholds × species."""
        seen = len(self.distances)
        with_sisters = counts[:, :seen].astype(float)
        np.add.at(with_sisters.T, self.sisters, counts[:, seen:].T)
        sums = np.stack([with_sisters @ each for each in self.similarities()], axis=1)
        if not self.sisters.size:
            return sums
        home = np.append(np.arange(seen), self.sisters)
        nearest = np.partition(self.distances, min(1, seen - 1), axis=1)[home, min(1, seen - 1)]
        unlike = 1 - np.stack([_similarity(nearest, threshold) for threshold in self.thresholds])
        return sums[:, :, home] - unlike * (with_sisters[:, home] - counts)[:, None]

    def tallies(self, samples: SpeciesCounts) -> Tallies:
        """With a row for each sample and threshold. A group can be in no more units than there are."""
        groups = np.minimum(self.group_counts(samples.counts), samples.size[:, None, None])
        weights = samples.counts[:, None] / np.where(groups > 0, groups, 1)
        return group_tallies(groups, weights, samples.size, samples.incidence)


def group_tallies(groups: Floats, weights: Floats, size: Floats, incidence: bool) -> Tallies:
    """From arrays of samples × thresholds × groups, and each sample's size."""
    size = np.repeat(size, groups.shape[1])
    groups, weights = (each.reshape(size.size, -1) for each in np.broadcast_arrays(groups, weights))
    rows, columns = np.nonzero((groups > 0) & (weights > 0))
    return Tallies(rows, groups[rows, columns], weights[rows, columns], size, incidence, are_whole=False)


def _similarity(distances: Floats, threshold: float) -> Floats:
    return np.maximum(1 - distances / threshold, 0) if threshold else (distances == 0).astype(float)
