"""Samples that are analysed together over one list of species, and their joint bootstrap."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mppp.classical.beta_diversity.community_matrix import CommunityMatrix
from mppp.classical.inputs.clades import Clades, branch_tallies
from mppp.classical.inputs.dimensions import Dimension, Relatives
from mppp.classical.inputs.functional_groups import FunctionalGroups, group_tallies
from mppp.classical.inputs.sample_set import gather
from mppp.classical.inputs.species_counts import SparseCounts
from mppp.classical.resampling.assemblages import (
    choose_sisters,
    max_unseen_species,
    species_probabilities,
    unseen_species_count,
)
from mppp.classical.resampling.bootstrap_errors import BootstrapOptions, standard_error
from mppp.classical.resampling.new_samples import draw_counts, in_random_units
from mppp.classical.tallies import Tallies
from mppp.data import InputError, MpppWarning, UndeterminedError
from mppp.data.checks import Floats, random_generator
from mppp.data.phrases import listed
from mppp.data.results.progress import progress

TOO_LITTLE_NOTE = "The samples hold too little to define this."


@dataclass(frozen=True)
class Joint:
    """The samples themselves or one bootstrap replicate of them. Without a tree, the branches are the species."""

    species: CommunityMatrix
    branches: CommunityMatrix
    relatives: Relatives | None
    incidence: bool

    @property
    def shares(self) -> Floats:
        """Of the thresholds, for each of which the tallies of the items have a row."""
        return np.ones(1) if self.relatives is None else self.relatives.shares

    @cached_property
    def of_species(self) -> list[Tallies]:
        """The pooled sample, and the joint one, whose species are the filled cells of the table."""
        return self._counted(self.species)

    def pooled_and_joint(self, equal_weights: bool) -> list[Tallies]:
        """The same of the items. A group has one weight in all samples, which is that of the pooled sample."""
        if not isinstance(self.relatives, FunctionalGroups):
            return self.branches.pooled_and_joint_shares() if equal_weights else self._counted(self.branches)
        counts, sizes = self.species.dense(), self.species.size[:, None, None]
        scale = 1 / self.species.total if equal_weights else np.ones(len(counts))
        groups = np.minimum(self.relatives.group_counts(counts), sizes) * scale[:, None, None]
        pooled = groups.sum(axis=0)
        weights = scale @ counts / np.where(pooled > 0, pooled, 1)
        parts = (pooled, weights), (np.hstack(list(groups)), np.tile(weights, len(counts)))
        return [
            group_tallies(a[None], v[None], size, self.incidence)
            for (a, v), size in zip(parts, self._sizes, strict=True)
        ]

    @property
    def _sizes(self) -> tuple[Floats, Floats]:
        """Units are pooled one after another, and joined side by side."""
        total = self.species.size.sum(keepdims=True)
        return total, total / len(self.species) if self.incidence else total

    def _counted(self, matrix: CommunityMatrix) -> list[Tallies]:
        pooled, found = matrix.pooled_counts(), []
        parts = (pooled[pooled > 0], matrix.lengths[pooled > 0]), (matrix.counts, matrix.lengths[matrix.columns])
        for (counts, lengths), size in zip(parts, self._sizes, strict=True):
            rows = np.zeros(counts.size, np.int64)
            found.append(
                Tallies.of_species(rows, counts, size, self.incidence)
                if matrix is self.species
                else branch_tallies(rows, counts, lengths, size, self.incidence)
            )
        return found


JointStatistic = Callable[[Joint], Floats]


class JointSamples:
    """Two or more samples whose species are matched by name, in any dimension.

    Attributes:
        labels: the names of all species seen.
        joint: the samples that are not empty.
    """

    def __init__(self, data: Any, purpose: str, dimension: Dimension | None, presence_only: bool = False) -> None:
        self.sample_set = gather(data, purpose)
        if len(self.sample_set.source) < 2:
            raise InputError(f"{purpose} needs two samples or more. Give a survey, or a list of samples.")
        self.incidence = self.sample_set.tallies.incidence
        self.labels, self._samples = self.sample_set.match_species(purpose)
        relatives = None
        if dimension is not None:
            if dimension.is_phylogenetic and not presence_only:
                self._samples = self.sample_set.with_units(self.labels, self._samples)
            totals = self._joint(self._samples, len(self.labels), None).species.pooled_counts()
            relatives = dimension.among(dimension.relations.positions(self.labels, totals))
        self.joint = self._joint(self._samples, len(self.labels), relatives)

    @classmethod
    def without_empty(cls, data: Any, purpose: str, dimension: Dimension | None) -> "JointSamples":
        """A warning names the samples that are left out."""
        samples = cls(data, purpose, dimension)
        if len(samples.joint.species) < 2:
            samples.require_none_empty()
        if empty := samples.empty_names():
            warnings.warn(f"Left out, as empty: {listed(empty)}.", MpppWarning, stacklevel=3)
        return samples

    def empty_names(self) -> list[str]:
        """The names of the samples that hold nothing."""
        return np.delete(np.array(self.sample_set.names, dtype=object), self.sample_set.nonempty).tolist()

    def require_none_empty(self) -> None:
        """Refuse the samples if one of them holds nothing."""
        if empty := self.empty_names():
            raise UndeterminedError(f'Sample "{empty[0]}" is empty, and cannot be compared. Leave it out.')

    def evaluate(self, statistic: JointStatistic) -> Floats:
        """The statistic of the samples themselves, with NaN where it is undefined."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return statistic(self.joint)

    def bootstrap_se(self, statistic: JointStatistic, options: BootstrapOptions) -> Floats | None:
        """The statistic's standard errors, or None if no replicates were asked for."""
        if not options.replicates:
            return None
        values = []
        with progress("Bootstrap", options.replicates) as advance, np.errstate(divide="ignore", invalid="ignore"):
            for joint in self._replicates(options.replicates, random_generator(options.seed)):
                values.append(statistic(joint))
                advance(1)
        return standard_error(np.array(values))

    def _joint(self, samples: list[SparseCounts], species: int, relatives: Relatives | None) -> Joint:
        matrix = CommunityMatrix.of_species(samples, species, self.sample_set.tallies.size)
        branches = matrix.over_branches(relatives, samples) if isinstance(relatives, Clades) else matrix
        return Joint(matrix, branches, relatives, self.incidence)

    def _replicates(self, replicates: int, rng: np.random.Generator) -> Iterator[Joint]:
        """New sets of samples, each sample from its own bootstrap assemblage (Chao et al. 2008).

        The species that a sample missed are picked at random among those seen only elsewhere and those that, by Chao1
        on the pooled counts, all samples missed.
        """
        tallies = self.sample_set.tallies
        seen = len(self.labels)
        max_unseen = max_unseen_species(seen)
        assemblages = [
            species_probabilities(sample.counts, tallies.row(row), max_unseen)
            for row, sample in enumerate(self._samples)
        ]
        missed_by_all = min(unseen_species_count(self.joint.species.pooled_tallies()), max_unseen)
        all_species = max(seen + missed_by_all, *map(len, assemblages))

        assemblage_positions = []
        for sample, probabilities in zip(self._samples, assemblages, strict=True):
            absent = np.delete(np.arange(all_species), sample.positions)
            missed = rng.choice(absent, len(probabilities) - len(sample.positions), replace=False)
            assemblage_positions.append(np.append(sample.positions, missed))
        relatives, has_units = self.joint.relatives, self._samples[0].units is not None
        if relatives is not None:
            sisters = choose_sisters(self.joint.species.pooled_counts(), all_species - seen, rng)
            relatives = relatives.with_unseen_species(sisters)

        for _ in range(replicates):
            drawn = []
            for positions, probabilities, size in zip(assemblage_positions, assemblages, tallies.size, strict=True):
                counts = draw_counts(probabilities, int(size), self.incidence, 1, rng)[0]
                units = in_random_units(counts[counts > 0], int(size), rng) if has_units else None
                drawn.append(SparseCounts(positions[counts > 0], counts[counts > 0], units))
            yield self._joint(drawn, all_species, relatives)
