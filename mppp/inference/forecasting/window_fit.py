"""The smooth family fitted to one count window, with the Laplace approximation to its error."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mppp.data.checks import Floats
from mppp.engine.batches import padded_size, with_zero_rows
from mppp.engine.newton import Box, minimise
from mppp.inference.forecasting.rare_species import RareSpecies
from mppp.inference.likelihood.mixture import MixtureObjective, relative_weights
from mppp.models.families.smooth import SlopePrior, smooth_mixture
from mppp.models.family import RateMixture
from mppp.models.shape import MAX_SMALL_COUNT

_EASY_SPECIES = 300


class ForecastSettings(NamedTuple):
    """The constants of the method, which tests/benchmarks/forecast.py chooses and checks on real samples."""

    slope_prior: SlopePrior = SlopePrior()
    max_counts: tuple[int, ...] = (8, 64)
    """The upper edge of each window."""
    max_species: float = 1e6
    """A larger sample counts as this large. Past it, a fit chases detail that says nothing about rarer species."""
    model_error: float = 0.06
    """Scales the least uncertainty of a forecast, however large the sample."""
    fit_error: float = 0.8
    """Scales the fit's own uncertainty. A prior wide enough to fit every sample is too wide for a typical one."""


class WindowFit(NamedTuple):
    min_count: int
    max_count: int
    species: float
    """How many species it was fitted to."""
    effective_parameters: float
    weights: Floats
    """The species at each of `RATES`."""
    error_loadings: Floats
    """A matrix L such that the error of the log-weights is Lε, with ε standard normal."""


def fit_windows(windows: Sequence[RareSpecies], min_count: int, settings: ForecastSettings) -> list[WindowFit]:
    """A fit to each window, of one sample or of many. Those with about as many cells are searched as one batch."""
    mixture, rows_by_size = smooth_mixture(settings.slope_prior), defaultdict(list)
    for row, window in enumerate(windows):
        rows_by_size[padded_size(window.species.size, MAX_SMALL_COUNT)].append(row)
    z = np.zeros((len(windows), mixture.directions.shape[1]))
    for size, rows in rows_by_size.items():
        species = np.stack([with_zero_rows(_species_to_fit(windows[row]), size) for row in rows])
        probabilities = np.stack([with_zero_rows(windows[row].probabilities, size) for row in rows])
        z[rows] = _penalised_optima(mixture, species, probabilities, settings.max_species)
    return [_window_fit(window, min_count, optimum, settings) for window, optimum in zip(windows, z, strict=True)]


def _species_to_fit(window: RareSpecies) -> Floats:
    """In an empty window, half a species in the last cell says that rare ones are few, but not that none exist."""
    return window.species if window.species.any() else np.append(window.species[:-1], 0.5)


def _window_fit(window: RareSpecies, min_count: int, z: Floats, settings: ForecastSettings) -> WindowFit:
    species, probabilities = _species_to_fit(window), window.probabilities
    mixture, effective_species = smooth_mixture(settings.slope_prior), min(species.sum(), settings.max_species)
    weights = relative_weights(mixture, z)[0]
    weights *= species.sum() / (probabilities @ weights).sum()

    # The shape's directions with the total held fixed, and the Fisher information along them, Σ ∇μ∇μᵀ/μ.
    means = np.maximum(probabilities @ weights, 1e-150)
    directions = mixture.directions - (probabilities.sum(0) * weights) @ mixture.directions / means.sum()
    scores = (probabilities * weights) @ directions / np.sqrt(means * species.sum() / effective_species)[:, None]
    information, axes = np.linalg.eigh(scores.T @ scores)
    # The prior adds 1 to the information on each axis. The log of the total has a Poisson variance of 1/S.
    shape_error = directions @ axes / np.sqrt(1 + information)
    total_error = np.full(weights.size, (species.sum() + 0.5) ** -0.5)
    return WindowFit(
        min_count,
        window.max_count,
        window.species.sum(),
        effective_parameters=1 + (information / (1 + information)).sum(),
        weights=weights,
        error_loadings=settings.fit_error * np.column_stack([shape_error, total_error]),
    )


def _penalised_optima(mixture: RateMixture, species: Floats, probabilities: Floats, max_species: float) -> Floats:
    """The optimum of each row, scaled down to at most so many species, reached through ever larger multiples of it.

    A large sample's optimum lies in a narrow, curved valley, which is easier to follow as it narrows.
    """
    total, bound = species.sum(1), np.full(mixture.directions.shape[1], 200.0)
    effective = np.minimum(total, max_species)
    log_growth = np.log(np.maximum(effective / _EASY_SPECIES, 1))
    easier_stages, z = (log_growth / 2.5).astype(int), np.zeros((len(species), bound.size))
    for stages_left in range(easier_stages.max(), -1, -1):
        rows = np.flatnonzero(easier_stages >= stages_left)
        size = (effective * np.exp(-log_growth * stages_left / np.maximum(easier_stages, 1)))[rows]
        objective = MixtureObjective(mixture, species[rows] * (size / total[rows])[:, None], probabilities[rows])
        z[rows] = minimise(objective, z[rows], Box(-bound, bound), size).x
    return z
