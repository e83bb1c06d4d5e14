"""The points at which a curve is evaluated: the default ones, or the caller's own once they are checked."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mppp.classical.curves.coverage_by_size import size_at_coverage
from mppp.classical.tallies import Tallies
from mppp.data import InputError
from mppp.data.checks import Floats, finite_numbers

_POINTS_PER_SIDE = 20
"""A default curve has this many points up to the sample itself, and as many beyond."""


def size_grid(sizes: Any, coverages: Any) -> Callable[[Tallies], Floats]:
    """A function that gives the sizes of a curve, with a row per sample.

    It is a function of the tallies because each bootstrap replicate finds its own size for a coverage.
    """
    if sizes is not None and coverages is not None:
        raise InputError("Give sizes or coverages, not both.")
    if coverages is not None:
        targets = checked_numbers(
            coverages, "coverages", "between 0 and 1, such as 0.95", lambda c: (c >= 0) & (c <= 1)
        )
        return lambda species: np.column_stack([size_at_coverage(species, target) for target in targets])
    if sizes is not None:
        given = checked_numbers(sizes, "sizes", "1 or more", lambda values: values >= 1)
        return lambda species: np.tile(given, (len(species), 1))
    return _default_sizes


def area_grid(areas: Any, sample_area: float) -> Floats:
    """The areas of a curve, which by default are evenly spaced up to twice the sample's."""
    if areas is None:
        areas = sample_area * np.arange(1, 2 * _POINTS_PER_SIDE + 1) / _POINTS_PER_SIDE
    return checked_numbers(areas, "areas", "above 0", lambda values: values > 0)


def checked_numbers(given: Any, name: str, requirement: str, is_allowed: Callable[[Floats], np.ndarray]) -> Floats:
    """An argument as an array of one or more finite numbers. `requirement` says in words what `is_allowed` tests."""
    values = finite_numbers(np.atleast_1d(given), lambda index: name)
    if values.size == 0:
        raise InputError(f"{name} is empty. Give one or more numbers.")
    refused = values[~is_allowed(values)]
    if refused.size:
        raise InputError(f"{name} must be {requirement}, not {refused[0]:g}.")
    return values


def _default_sizes(species: Tallies) -> Floats:
    """Whole sizes that are evenly spaced from 1 to n, and then from n to 2n."""
    n = species.size[:, None]
    rarefied = 1 + (n - 1) * np.linspace(0, 1, _POINTS_PER_SIDE)
    extrapolated = n * (np.arange(_POINTS_PER_SIDE + 1, 2 * _POINTS_PER_SIDE + 1) / _POINTS_PER_SIDE)
    return np.round(np.hstack([rarefied, extrapolated], dtype=float))
