"""The model of Chao et al. (2015) for the abundance of every species, fitted by the coverages of orders 1 and 2."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mppp.classical.alpha_diversity.sample_coverage import deficit_correction
from mppp.classical.resampling.assemblages import unseen_species_count
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats, Ints

_MIN_DECAY, _MAX_DECAY = 1e-40, 80.0


class Adjustment(NamedTuple):
    """The parameters λ and θ, for each sample, that lower the relative abundances of the species seen."""

    lambda_: Floats
    theta: Floats


class GeometricTail(NamedTuple):
    """The unseen species, whose probabilities are αβⁱ for i = 1, …, `species` (equation 5b).

    Attributes:
        total: the sum of those probabilities.
        decay: −log β.
    """

    species: int
    total: float
    decay: float

    @property
    def alpha(self) -> float:
        """The constant α = total · (1/β − 1)/(1 − β^species), or 0 if no species is unseen."""
        if not self.species:
            return 0.0
        return float(self.total * np.expm1(self.decay) / -np.expm1(-self.decay * self.species))

    @property
    def beta(self) -> float:
        """The ratio β of each probability to the one before."""
        return float(np.exp(-self.decay))

    def blocks(self, max_blocks: int) -> tuple[Floats, Ints]:
        """The species in consecutive blocks of about equal size: each block's mean probability, and its size."""
        block_count = min(max_blocks, self.species)
        edges = np.array([self.species * block // max(block_count, 1) for block in range(block_count + 1)])
        sizes = np.diff(edges)
        weights = np.exp(-self.decay * edges[:-1]) * -np.expm1(-self.decay * sizes)
        return self.total * weights / weights.sum() / sizes, sizes


def adjusted_probability(x: Floats | Ints, n: Floats | float, lambda_: Floats, theta: Floats) -> Floats:
    """The probability (x/n)(1 − λ exp(−θx)) of a species seen x times (equation 4d)."""
    return x / n * (1 - lambda_ * np.exp(-theta * x))


def fit_adjustment(tallies: Tallies) -> Adjustment:
    """The λ and θ at which the adjusted probabilities p solve equations 4b and 4c.

    With the estimates m₁ and m₂ of `_unseen_moments`, those are Σ p = U/n − m₁ and Σ p² = Σ x(x − 1)/(n(n − 1)) − m₂.
    The first gives λ for any θ. Where the second then has no root with θ in (0, 1], θ is 1.
    """
    x, n, rows = tallies.counts, tallies.entry_size, tallies.rows
    shares = x / n
    first_moment, second_moment = _unseen_moments(tallies)
    # By how much Σ (x/n)² has to fall. Written out, since the two sums agree to many digits in a large sample.
    required_fall = tallies.sum(shares * (n - x) / (n * (n - 1))) + second_moment

    def lambda_at(theta: Floats) -> Floats:
        return first_moment / np.maximum(tallies.sum(shares * np.exp(-theta[rows] * x)), 1e-300)

    def residual(theta: Floats) -> Floats:
        reduction = lambda_at(theta)[rows] * np.exp(-theta[rows] * x)
        return required_fall - tallies.sum(shares**2 * reduction * (2 - reduction))

    low, high = np.full(len(tallies), 1e-18), np.ones(len(tallies))
    has_root = residual(low) * residual(high) < 0
    theta = np.where(has_root, _bisect_in_logs(residual, low, high), 1)
    return Adjustment(lambda_at(theta), theta)


def fit_tail(sample: Tallies) -> GeometricTail:
    """The series of one sample's f̂₀ unseen species that solves Σ αβⁱ = m₁ and Σ (αβⁱ)² = m₂ (equations 6a and 6b).

    With β = e⁻ᵇ, these give m₁²/m₂ = tanh(f̂₀b/2)/tanh(b/2), which lies between 1 and f̂₀. Without a solution, β is 1.
    """
    species = unseen_species_count(sample)
    first_moment, second_moment = _unseen_moments(sample)
    if not second_moment[0] < first_moment[0] ** 2 < species * second_moment[0]:
        return GeometricTail(species, first_moment[0], _MIN_DECAY)

    def residual(decay: Floats) -> Floats:
        return np.tanh(species * decay / 2) / np.tanh(decay / 2) - first_moment**2 / second_moment

    decay = _bisect_in_logs(residual, np.array([_MIN_DECAY]), np.array([_MAX_DECAY]))
    return GeometricTail(species, first_moment[0], decay[0])


def _unseen_moments(tallies: Tallies) -> tuple[Floats, Floats]:
    """The estimates m₁ of Σ p and m₂ of Σ p² over the unseen species.

    m₁ is U/n times the coverage deficit, and m₂ is 2f₂/(n(n − 1)) times the `deficit_correction` of order 2.
    """
    n = tallies.size
    first = tallies.coverage_deficit * tallies.total / n
    second = 2 * tallies.f(2) / (n * (n - 1)) * deficit_correction(tallies, 2)
    return first, second


def _bisect_in_logs(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """A root between each pair of positive bounds, to about 12 digits."""
    sign_at_low = np.sign(function(low))
    for _ in range(46):
        middle = np.sqrt(low * high)
        root_is_above = np.sign(function(middle)) == sign_at_low
        low = np.where(root_is_above, middle, low)
        high = np.where(root_is_above, high, middle)
    return np.sqrt(low * high)
