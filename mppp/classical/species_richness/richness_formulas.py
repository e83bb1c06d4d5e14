"""Estimators of the number of species that a sample missed.

Each is a function of a few sums over the rare species, written once for abundance and incidence data. Its variance
comes from its gradient, by the delta method with cov(fᵢ, fⱼ) = fᵢ δᵢⱼ − fᵢfⱼ/Ŝ.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from mppp.classical.tallies import Tallies, unseen_per_singleton
from mppp.data.checks import Floats

Array = np.ndarray
_STEP = 1e-30


class Rare(NamedTuple):
    """The first four frequencies, and the sums of 1, x and x(x − 1) over the species up to the cut-off."""

    f1: Array
    f2: Array
    f3: Array
    f4: Array
    species: Array
    total: Array
    pairs: Array


class Design(NamedTuple):
    """The sample size n, and the n of the factors such as (n − 1)/n, which is infinite if they are left out."""

    size: Floats
    factor_size: Floats
    incidence: bool


class Estimate(NamedTuple):
    name: str
    unseen: Floats
    variance: Floats
    largest_count: float
    """The highest class that the estimator has to know exactly."""


def estimates(tallies: Tallies, cutoff: int, small_sample: bool) -> Iterator[Estimate]:
    """Every estimator's f̂₀ and its variance."""
    low = tallies.counts <= max(cutoff, 4)
    x, rows, weights = tallies.counts[low], tallies.rows[low], tallies.weights[low]

    def total(values: Array) -> Floats:
        return np.bincount(rows, weights * values, len(tallies)).astype(float)

    rare = x <= cutoff
    terms = np.array([x == 1, x == 2, x == 3, x == 4, rare, rare * x, rare * x * (x - 1)])
    sums = np.array([total(term) for term in terms])
    # A step in each sum along the imaginary axis gives the exact gradient, with no difference to cancel.
    stepped = Rare(*(sums[:, None, :] + 1j * _STEP * np.eye(len(sums))[:, :, None]))
    design = Design(tallies.size, tallies.size if small_sample else np.full(len(tallies), np.inf), tallies.incidence)
    chao, ace = ("chao2", "ice") if tallies.incidence else ("chao1", "ace")
    formulas: list[tuple[str, Callable[[Rare, Design], Array], int]] = [
        (chao, _chao, 2),
        (f"{chao}_bc", _chao_bias_corrected, 2),
        (f"i{chao}", _improved_chao, 4),
        (ace, _ace, cutoff),
        (f"{ace}1", _ace1, cutoff),
        ("jackknife1", _jackknife1, 1),
        ("jackknife2", _jackknife2, 2),
        ("homogeneous", _homogeneous, cutoff),
    ]
    for name, formula, largest_count in formulas:
        with np.errstate(divide="ignore", invalid="ignore"):
            value = formula(stepped, design)
            # Where a formula gives exactly 0, the square of the step is left in its real part.
            unseen = np.where((sums[0] == 0) | (np.abs(value.real[0]) < _STEP), 0, value.real[0])
            slope = (terms * (value.imag / _STEP)[:, rows]).sum(axis=0)
            variance = total(slope**2)
            if formula is _chao_bias_corrected:
                variance += unseen  # The published form, which treats f̂₀ as proportional to the frequencies.
            else:
                pull = total(slope)
                variance += (tallies.species * unseen + pull * (2 * unseen - pull)) / (tallies.species + unseen)
        if formula in (_ace, _ace1, _homogeneous):
            unseen[_coverage(Rare(*sums), design) == 0] = np.inf
        yield Estimate(name, unseen, variance, largest_count)
    if not tallies.incidence:
        yield Estimate("homogeneous_mle", *_homogeneous_mle(tallies), np.inf)


def _positive_part(value: Array) -> Array:
    return np.where(value.real > 0, value, 0)


def _chao(rare: Rare, design: Design) -> Array:
    return (1 - 1 / design.factor_size) * rare.f1 * unseen_per_singleton(rare.f1, rare.f2)


def _chao_bias_corrected(rare: Rare, design: Design) -> Array:
    return (1 - 1 / design.factor_size) * rare.f1 * (rare.f1 - 1) / (2 * (rare.f2 + 1))


def _improved_chao(rare: Rare, design: Design) -> Array:
    """Chao1 + f₃/(4f₄) · max(f₁ − f₂f₃/(2f₄), 0), with factors in T for incidences (Chiu et al. 2014)."""
    ratio = rare.f3 / np.where(rare.f4.real > 0, rare.f4, 1)
    units = np.maximum(design.factor_size, 3) if design.incidence else np.inf
    excess = rare.f1 - (1 - 2 / (units - 1)) * rare.f2 * ratio / 2
    return _chao(rare, design) + (1 - 3 / units) * ratio / 4 * _positive_part(excess)


def _coverage(rare: Rare, design: Design) -> Array:
    """The coverage of the rare species: Turing's for abundances, and Chao and Jost's for incidences."""
    missed = rare.f1
    if design.incidence:
        odds = (design.size - 1) * unseen_per_singleton(rare.f1, rare.f2)
        missed = missed * odds / (1 + odds)
    return 1 - missed / np.where(rare.total.real > 0, rare.total, 1)


def _homogeneous(rare: Rare, design: Design) -> Array:
    return rare.species * (1 / _coverage(rare, design) - 1)


def _with_variation(rare: Rare, design: Design, unseen: Array) -> Array:
    """The homogeneous estimate plus f₁γ²/C, where the squared CV γ² takes `unseen` as the number missed."""
    units = design.size / np.maximum(design.size - 1, 1) if design.incidence else 1
    draws = np.where(rare.total.real > 1, rare.total * (rare.total - 1), 1)
    variation = _positive_part((rare.species + unseen) * units * rare.pairs / draws - 1)
    return _homogeneous(rare, design) + rare.f1 * variation / _coverage(rare, design)


def _ace(rare: Rare, design: Design) -> Array:
    return _with_variation(rare, design, _homogeneous(rare, design))


def _ace1(rare: Rare, design: Design) -> Array:
    return _with_variation(rare, design, _ace(rare, design))


def _jackknife1(rare: Rare, design: Design) -> Array:
    return (1 - 1 / design.factor_size) * rare.f1


def _jackknife2(rare: Rare, design: Design) -> Array:
    """(2n − 3)/n · f₁ − (n − 2)²/(n(n − 1)) · f₂."""
    step = 1 / np.maximum(design.factor_size, 2)
    return (design.size > 1) * ((2 - 3 * step) * rare.f1 - (1 - 2 * step) ** 2 / (1 - step) * rare.f2)


def _homogeneous_mle(tallies: Tallies) -> tuple[Floats, Floats]:
    """Solves S_obs = Ŝ(1 − e^(−λ)) with λ = n/Ŝ. The variance is Ŝ/(e^λ − 1 − λ)."""
    repeats = tallies.sum(tallies.counts - 1) / tallies.species
    excess = np.where(repeats > 0, repeats, 1)
    # λ/(1 − e^(−λ)) − 1 = excess, which is convex in λ: Newton's method descends to the root from this bound.
    rate = np.minimum(2 * excess, 1 + excess)
    for _ in range(8):
        small = rate < 1e-3
        mean = np.where(small, rate / 2 + rate**2 / 12, 1 / exprel(-rate) - 1)
        slope = np.where(small, 1 / 2 + rate / 6, (1 + mean) * (rate - mean) / rate)
        rate = rate - (mean - excess) / slope
    rate = np.minimum(rate, 300)
    unseen = tallies.species / np.expm1(rate)
    repeated = np.where(rate < 1e-5, rate**2 / 2, -np.expm1(-rate) - rate * np.exp(-rate))
    return np.where(repeats > 0, unseen, np.inf), unseen / repeated
