"""The posterior of the smooth density of rates: its mode, and draws made by randomising and then optimising.

The species n in a cell are Poisson with the mean μ = Pw, where w holds the species at each rate and
log w = log scale + mean + Dz. The prior of z is standard normal. A cell whose variance is c times the Poisson's counts
as n/c species with the mean μ/c, and is kept so here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, kl_div

from mppp.data import Accumulation, Sample, UndeterminedError
from mppp.data.checks import Floats
from mppp.engine.batches import with_zero_rows
from mppp.engine.newton import Box, minimise
from mppp.inference.assemblages.rate_cells import RateCells
from mppp.inference.likelihood.mixture import MixtureObjective
from mppp.models.families.smooth import RATES
from mppp.models.family import RateMixture
from mppp.models.shape import MAX_SMALL_COUNT

_CELLS_PER_LOG_COUNT, _MAX_CELLS = 4, 24
_MAX_STEPS, _LONGEST_STEP = 300, 3
_DRAWS_OF_SINGLETONS = 100
_TOLERANCE = 0.01
"""A refit stops within a tenth of a standard deviation of its optimum."""


class Window(NamedTuple):
    """The cells of the species seen up to 64 times, or whose ρ-th sighting came as late as theirs would."""

    species: Floats
    probabilities: Floats
    observed_species: int
    max_count: int

    @classmethod
    def of(cls, sample: Sample, min_count: int, clumping: float, roughness: float) -> "Window":
        """Neighbouring cells are merged, which loses nothing of a smooth density."""
        cells = RateCells.of(sample, RATES, min_count, MAX_SMALL_COUNT)
        rare = cells.counts <= MAX_SMALL_COUNT + 1
        if isinstance(sample, Accumulation) or not cells.is_counted.any():
            rare[-2:] = True
        keys = np.floor(_CELLS_PER_LOG_COUNT * np.log(cells.counts[rare])) + 0.5 * ~cells.is_counted[rare]
        merged = np.unique(keys)[:, None] == keys
        species, probabilities = merged @ cells.species[rare].astype(float), merged @ cells.probabilities[rare]
        observed = int(species.sum())
        # In an empty window, half a species in the last cell says that rare ones are few, but not that none exist.
        species[-1] += 0.5 * (not observed)
        dispersions = clumping + roughness**2 * species
        max_count = int(cells.counts[rare].max() if cells.is_counted[rare].all() else MAX_SMALL_COUNT)
        return cls(species / dispersions, probabilities / dispersions[:, None], observed, max_count)


@dataclass(frozen=True)
class SmoothFit:
    window: Window
    mixture: RateMixture
    mode: Floats
    """The z of the posterior's mode."""

    @classmethod
    def of_each(cls, windows: Sequence[Window], mixture: RateMixture) -> list["SmoothFit"]:
        """The modes are searched for as one batch."""
        if not windows:
            return []
        species = np.stack([with_zero_rows(each.species, _MAX_CELLS) for each in windows])
        probabilities = np.stack([with_zero_rows(each.probabilities, _MAX_CELLS) for each in windows])
        starts = np.zeros((len(windows), mixture.directions.shape[1]))
        box = Box(starts[0] - 200, starts[0] + 200)
        modes = minimise(MixtureObjective(mixture, species, probabilities), starts, box, species.sum(1)).x
        return [cls(window, mixture, z) for window, z in zip(windows, modes, strict=True)]

    def densities(self, draws: int, rng: np.random.Generator) -> Floats:
        """The species at each of `RATES` under the mode, and then under each draw.

        A draw is the mode again, with each n replaced by a Gamma(n) draw and the prior's mean by a draw from the prior.
        That is exact where the model is linear and normal. Unlike draws from the Laplace approximation, these follow
        the curved ridge on which a large sample's posterior lies. Fisher scoring takes about three steps for each.
        """
        species = rng.standard_gamma(self.window.species, (draws + 1, self.window.species.size))
        prior_means = rng.standard_normal((draws + 1, self.mode.size))
        species[0], prior_means[0] = self.window.species, 0
        species += 1e-100
        z, moving = np.tile(self.mode, (draws + 1, 1)), np.arange(draws + 1)
        for step_number in range(_MAX_STEPS):
            n, (means, scores) = species[moving], self._means_and_scores(z[moving], species[moving])
            gradient = np.einsum("dk,dki->di", means - n, scores) + z[moving] - prior_means[moving]
            # The logarithmic mean of n and μ, in place of μ, keeps a step sound far from the optimum.
            log_ratio = np.log(means / n)
            weights = np.where((n > 1e-50) & (np.abs(log_ratio) > 1e-6), (means - n) / (log_ratio + 1e-300), means)
            steps = np.linalg.solve(self._precision(weights, scores), gradient[..., None])[..., 0]
            unfinished = (steps * gradient).sum(1) > _TOLERANCE
            moving, steps = moving[unfinished], steps[unfinished]
            if not moving.size:
                return self._weights(z, species)
            # Ever shorter steps end any oscillation.
            lengths = np.minimum(_LONGEST_STEP / np.abs(steps).max(1, keepdims=True), (1 + step_number // 8) ** -0.7)
            z[moving] -= lengths * steps
        raise UndeterminedError(
            "No smooth density of rates fits these counts. Check that they are raw counts, and not scaled or rounded."
        )

    @cached_property
    def effective_parameters(self) -> float:
        precision = self._precision(*self._means_and_scores(self.mode[None], self.window.species[None]))[0]
        return float(1 + self.mode.size - np.trace(np.linalg.inv(precision)))

    @cached_property
    def misfit(self) -> tuple[float, float]:
        """The p-value of the cells' deviance, and the share of their species that the fit misplaces."""
        (means,), n = self._means_and_scores(self.mode[None], self.window.species[None])[0], self.window.species
        p_value = chdtrc(max(n.size - self.effective_parameters, 1), 2 * kl_div(n, means).sum())
        return float(p_value), float(np.abs(n - means).sum() / (2 * n.sum()))

    @cached_property
    def predicted_singletons(self) -> Floats:
        """What the first cell is expected to hold, if it is left out of the likelihood: an estimate, then draws."""
        others = self.window._replace(species=self.window.species[1:], probabilities=self.window.probabilities[1:])
        densities = replace(self, window=others).densities(_DRAWS_OF_SINGLETONS, np.random.default_rng(0))
        return (densities @ (RATES * np.exp(-RATES))).clip(1e-9)

    def _weights(self, z: Floats, species: Floats) -> Floats:
        """The w of each row, at the scale that expects the species seen."""
        log_weights = self.mixture.mean + z @ self.mixture.directions.T
        weights = np.exp(log_weights - log_weights.max(1, keepdims=True))
        return weights * (species.sum(1) / (weights @ self.window.probabilities.sum(0)))[:, None]

    def _means_and_scores(self, z: Floats, species: Floats) -> tuple[Floats, Floats]:
        """μ and ∇log μ, with the scale following z."""
        weights, probabilities = self._weights(z, species), self.window.probabilities
        means = (weights @ probabilities.T).clip(1e-200)
        by_rate = probabilities.T[:, :, None] * self.mixture.directions[:, None, :]
        gradients = (weights @ by_rate.reshape(RATES.size, -1)).reshape(*means.shape, -1)
        return means, gradients / means[..., None] - (gradients.sum(1) / means.sum(1, keepdims=True))[:, None]

    def _precision(self, weights: Floats, scores: Floats) -> Floats:
        return np.eye(self.mode.size) + np.swapaxes(scores * weights[..., None], -1, -2) @ scores
