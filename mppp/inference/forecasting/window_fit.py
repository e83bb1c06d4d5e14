"""The smooth family fitted to one count window, with the Laplace approximation to its error."""

from typing import Any, NamedTuple

import numpy as np

from mppp.data import Sample
from mppp.data.checks import Floats
from mppp.engine.newton import Box, minimise
from mppp.inference.forecasting.rare_species import rare_species
from mppp.inference.likelihood.mixture import penalised_loss, relative_weights
from mppp.inference.likelihood.profiled_loss import ProfiledLoss
from mppp.models.families.smooth import SlopePrior, smooth_mixture
from mppp.models.family import RateMixture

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


def fit_window(sample: Sample, min_count: int, max_count: int, settings: ForecastSettings) -> WindowFit:
    max_count, species, probabilities = rare_species(sample, min_count, max_count)
    observed = species.sum()
    if not observed:
        # Half a species in the last cell says that rare ones are few, but not that none exist.
        species = np.append(species[:-1], 0.5)
    mixture, effective_species = smooth_mixture(settings.slope_prior), min(species.sum(), settings.max_species)
    weights = relative_weights(mixture, _penalised_optimum(mixture, species, probabilities, effective_species))[0]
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
        max_count,
        observed,
        effective_parameters=1 + (information / (1 + information)).sum(),
        weights=weights,
        error_loadings=settings.fit_error * np.column_stack([shape_error, total_error]),
    )


def _penalised_optimum(
    mixture: RateMixture, species: Floats, probabilities: Floats, effective_species: float
) -> Floats:
    """The optimum for the sample scaled to so many species, reached through ever larger multiples of it.

    A large sample's optimum lies in a narrow, curved valley, which is easier to follow as it narrows.
    """
    z, bound = np.zeros((1, mixture.directions.shape[1])), np.full(mixture.directions.shape[1], 200.0)
    stages = 1 + int(np.log(max(effective_species / _EASY_SPECIES, 1)) / 2.5)
    for size in np.geomspace(effective_species, min(effective_species, _EASY_SPECIES), stages)[::-1]:
        scaled = species[None] * (size / species.sum())

        def evaluate(z: Floats, _: Any, scaled: Floats = scaled) -> ProfiledLoss:
            return penalised_loss(mixture, z, scaled, probabilities)

        z = minimise(evaluate, z, Box(-bound, bound), scaled.sum(1)).x
    return z[0]
