"""Samples that are analysed together over one list of species, and their joint bootstrap."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mppp.classical.beta_diversity.community_matrix import CommunityMatrix
from mppp.classical.inputs.clades import Clades, check_tree
from mppp.classical.inputs.sample_set import SparseCounts, gather
from mppp.classical.resampling.assemblages import (
    choose_sisters,
    max_unseen_species,
    species_probabilities,
    unseen_species_count,
)
from mppp.classical.resampling.bootstrap_errors import BootstrapOptions, standard_error
from mppp.classical.resampling.new_samples import draw_counts
from mppp.data import InputError, Tree, UndeterminedError
from mppp.data.checks import Floats, random_generator
from mppp.data.results.progress import progress

TOO_LITTLE_NOTE = "The samples hold too little to define this."

JointStatistic = Callable[[CommunityMatrix, CommunityMatrix], Floats]
"""A function of the matrix of the species and that of the branches, which gives one row of values."""


class JointSamples:
    """Two or more samples whose species are matched by name, with or without a tree.

    Attributes:
        labels: the names of all species seen.
        species, branches: the matrices of the samples that are not empty. Without a tree they are the same.
    """

    def __init__(self, data: Any, purpose: str, tree: Tree | None, depth: float | None = None) -> None:
        self.sample_set = gather(data, purpose)
        if len(self.sample_set.source) < 2:
            raise InputError(f"{purpose} needs two samples or more. Give a survey, or a list of samples.")
        check_tree(tree, depth)
        self.incidence = self.sample_set.tallies.incidence
        self.labels, self._samples = self.sample_set.match_species(purpose)
        self._clades = None if tree is None else Clades.spanning(tree, tree.positions(self.labels), depth)
        self.species, self.branches = self._matrices(self._samples, len(self.labels), self._clades)

    @classmethod
    def for_abundance_indices(cls, data: Any, purpose: str, tree: Tree | None, depth: float | None) -> "JointSamples":
        """Samples that all have relative abundances: none is empty, and with a tree they are not incidence data."""
        samples = cls(data, purpose, tree, depth)
        samples.require_none_empty()
        check_tree(tree, depth, samples.incidence)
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
            return statistic(self.species, self.branches)

    def bootstrap_se(self, statistic: JointStatistic, options: BootstrapOptions) -> Floats | None:
        """The statistic's standard errors, or None if no replicates were asked for."""
        if not options.replicates:
            return None
        values = []
        with progress("Bootstrap", options.replicates) as advance, np.errstate(divide="ignore", invalid="ignore"):
            for species, branches in self._replicates(options.replicates, random_generator(options.seed)):
                values.append(statistic(species, branches))
                advance(1)
        return standard_error(np.array(values))

    def _matrices(
        self, samples: list[SparseCounts], species: int, clades: Clades | None
    ) -> tuple[CommunityMatrix, CommunityMatrix]:
        """The matrix of the species, and that of the branches."""
        matrix = CommunityMatrix.of_species(samples, species, self.sample_set.tallies.size)
        return matrix, matrix if clades is None else matrix.over_branches(clades)

    def _replicates(
        self, replicates: int, rng: np.random.Generator
    ) -> Iterator[tuple[CommunityMatrix, CommunityMatrix]]:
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
        missed_by_all = min(unseen_species_count(self.species.pooled_tallies()), max_unseen)
        all_species = max(seen + missed_by_all, *map(len, assemblages))

        assemblage_positions = []
        for sample, probabilities in zip(self._samples, assemblages, strict=True):
            absent = np.delete(np.arange(all_species), sample.positions)
            missed = rng.choice(absent, len(probabilities) - len(sample.positions), replace=False)
            assemblage_positions.append(np.append(sample.positions, missed))
        clades = self._clades
        if clades is not None:
            clades = clades.with_unseen_species(choose_sisters(self.species.pooled_counts(), all_species - seen, rng))

        for _ in range(replicates):
            drawn = []
            for positions, probabilities, size in zip(assemblage_positions, assemblages, tallies.size, strict=True):
                counts = draw_counts(probabilities, int(size), self.incidence, 1, rng)[0]
                drawn.append(SparseCounts(positions[counts > 0], counts[counts > 0]))
            yield self._matrices(drawn, all_species, clades)
