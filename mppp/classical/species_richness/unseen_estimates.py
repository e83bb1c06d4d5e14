"""Every estimator of the number of unseen species, evaluated with its variance by the delta method."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mppp.classical.species_richness import richness_formulas as formulas
from mppp.classical.species_richness.richness_formulas import RareSums, SamplingScheme
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats

_COMPLEX_STEP = 1e-30
_COVERAGE_BASED = (formulas.ace, formulas.ace1, formulas.homogeneous)


class UnseenEstimate(NamedTuple):
    """One estimator's result, with a value per sample.

    Attributes:
        unseen, variance: the estimate f̂₀, and the variance of the richness Ŝ = S + f̂₀.
        max_count: the highest count whose frequency the estimator has to know exactly.
    """

    name: str
    unseen: Floats
    variance: Floats
    max_count: float


class _Estimator(NamedTuple):
    name: str
    formula: Callable[[RareSums, SamplingScheme], np.ndarray]
    max_count: int


def unseen_estimates(tallies: Tallies, cutoff: int, small_sample: bool) -> list[UnseenEstimate]:
    """Every estimator's f̂₀ and variance, in the order of the rows of `richness`.

    With aₖ = ∂f̂₀/∂fₖ and cov(fᵢ, fⱼ) = fᵢδᵢⱼ − fᵢfⱼ/Ŝ, the variance of Ŝ is Σ (1 + aₖ)²fₖ − (Σ (1 + aₖ)fₖ)²/Ŝ. It is
    computed as Σ aₖ²fₖ + (S f̂₀ + P(2f̂₀ − P))/Ŝ with P = Σ aₖfₖ, which needs the low counts alone.
    """
    low = tallies.counts <= max(cutoff, 4)
    x, rows, weights = tallies.counts[low], tallies.rows[low], tallies.weights[low]

    def sum_over_species(values: np.ndarray) -> Floats:
        return np.bincount(rows, weights * values, len(tallies)).astype(float)

    # What one species adds to each field of `RareSums`.
    is_rare = x <= cutoff
    contributions = np.array([x == 1, x == 2, x == 3, x == 4, is_rare, is_rare * x, is_rare * x * (x - 1)])
    sums = np.array([sum_over_species(contribution) for contribution in contributions])
    rare = RareSums(*sums)
    # A step in each sum along the imaginary axis gives the exact gradient, with no difference to cancel.
    stepped = RareSums(*(sums[:, None, :] + 1j * _COMPLEX_STEP * np.eye(len(sums))[:, :, None]))
    correction_size = tallies.size if small_sample else np.full(len(tallies), np.inf)
    scheme = SamplingScheme(tallies.size, correction_size, tallies.incidence)

    estimates = []
    for name, formula, max_count in _estimators(cutoff, tallies.incidence):
        with np.errstate(divide="ignore", invalid="ignore"):
            result = formula(stepped, scheme)
            value = result.real[0]
            gradient = result.imag / _COMPLEX_STEP
            # Where a formula gives exactly 0, the square of the step is left in its real part.
            unseen = np.where((rare.f1 == 0) | (np.abs(value) < _COMPLEX_STEP), 0, value)
            slopes = (contributions * gradient[:, rows]).sum(axis=0)
            variance = sum_over_species(slopes**2)
            if formula is formulas.chao_bias_corrected:
                variance += unseen  # The published form, which takes P to be f̂₀.
            else:
                slope_sum = sum_over_species(slopes)
                richness = tallies.species + unseen
                variance += (tallies.species * unseen + slope_sum * (2 * unseen - slope_sum)) / richness
        if formula in _COVERAGE_BASED:
            unseen[formulas.rare_coverage(rare, scheme) == 0] = np.inf
        estimates.append(UnseenEstimate(name, unseen, variance, max_count))
    if not tallies.incidence:
        unseen, variance = formulas.homogeneous_mle(tallies)
        estimates.append(UnseenEstimate("homogeneous_mle", unseen, variance, max_count=np.inf))
    return estimates


def _estimators(cutoff: int, incidence: bool) -> list[_Estimator]:
    """The estimators that are functions of `RareSums`, under the names that they have for this kind of data."""
    chao = "chao2" if incidence else "chao1"
    ace = "ice" if incidence else "ace"
    return [
        _Estimator(chao, formulas.chao, 2),
        _Estimator(f"{chao}_bc", formulas.chao_bias_corrected, 2),
        _Estimator(f"i{chao}", formulas.improved_chao, 4),
        _Estimator(ace, formulas.ace, cutoff),
        _Estimator(f"{ace}1", formulas.ace1, cutoff),
        _Estimator("jackknife1", formulas.jackknife1, 1),
        _Estimator("jackknife2", formulas.jackknife2, 2),
        _Estimator("homogeneous", formulas.homogeneous, cutoff),
    ]
