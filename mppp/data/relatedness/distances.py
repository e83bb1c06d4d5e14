"""Distances between species, given directly or computed from traits."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mppp.data.checks import Bools, Floats, Ints, positive_number, read_only
from mppp.data.errors import InputError
from mppp.data.record import Record
from mppp.data.relatedness.species_names import canonical_name, has_species, locate_species, name_index

if TYPE_CHECKING:
    import pandas as pd

_HOLDER = "distance matrix"


class Distances(Record):
    """A symmetric matrix of distances between species, from a square DataFrame or from an array and its names.

    The diagonal may be above 0, where individuals of one species differ.
    """

    matrix: Floats
    largest: float
    names: NDArray[np.object_]

    def __init__(self, matrix: Any, names: Sequence[str] | None = None) -> None:
        try:
            values = np.array(matrix, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"A distance matrix holds numbers ({error}). For traits, use Distances.from_traits."
            ) from None
        if values.ndim != 2 or values.shape[0] != values.shape[1] or values.size == 0:
            raise InputError(
                f"A distance matrix is square, not of shape {values.shape}. For traits, use Distances.from_traits."
            )
        framed = names is None and hasattr(matrix, "columns")
        given = matrix.index if framed else names
        if given is None or len(given) != len(values):
            raise InputError(f"The distance matrix needs {len(values)} species' names. Give names=, or a DataFrame.")
        labels = np.array([str(name) for name in given], dtype=object)
        index = name_index(labels, _HOLDER)
        if framed:
            values = values[:, _column_order(labels, [str(name) for name in matrix.columns])]
        _check(values, labels)
        self._set(matrix=read_only((values + values.T) / 2), names=read_only(labels), _index=index)
        self._set(largest=float(self.matrix.max()))

    @classmethod
    def from_traits(cls, traits: "pd.DataFrame", weights: Mapping[Any, float] | None = None) -> "Distances":
        """Gower distances, from a table with a row per species and a column per trait.

        A numeric trait differs by |a − b|/range, an ordered categorical one likewise on its level numbers, and any
        other by 0 or 1. The distance is the mean over the traits that both species have, by `weights` (1 if not given).
        """
        if not hasattr(traits, "columns") or 0 in traits.shape:
            raise InputError("Traits come as a DataFrame with a row per species and a column per trait.")
        weights = weights or {}
        for name in weights.keys() - set(traits.columns):
            raise InputError(f'There is a weight for "{name}", which is not a trait. Check the column names.')
        total, counted = np.zeros((2, len(traits), len(traits)))
        for name, column in traits.items():
            weight = positive_number(weights.get(name, 1), f'The weight of "{name}"')
            known = column.notna().to_numpy()
            both = np.outer(known, known)
            total += weight * np.where(both, _differences(column), 0)
            counted += weight * both
        for one, other in np.argwhere(counted == 0)[:1]:
            first, second = traits.index[one], traits.index[other]
            who = f'"{first}" has no trait' if one == other else f'"{first}" and "{second}" have no trait in common'
            raise InputError(f"{who}, so there is no distance. Fill in a trait or leave the species out.")
        return cls(total / counted, list(traits.index))

    def has(self, labels: Sequence[str] | np.ndarray) -> Bools:
        """Whether each of these species is here."""
        return has_species(labels, vars(self)["_index"])

    def positions(self, labels: Sequence[str] | np.ndarray, counts: np.ndarray | None = None) -> Ints:
        """Where each species is in `names`. Underscores match spaces, and an error lists any that are missing."""
        return locate_species(labels, vars(self)["_index"], _HOLDER, counts)

    def __repr__(self) -> str:
        return self._titled(f"{len(self.names):,} species, largest distance {self.largest:g}")


def _column_order(rows: np.ndarray, columns: list[str]) -> list[int]:
    index = name_index(columns, _HOLDER)
    for name in rows:
        if canonical_name(name) not in index:
            raise InputError(f'The distance matrix has a row for "{name}" but no column. Give both the same names.')
    return [index[canonical_name(name)] for name in rows]


def _check(values: Floats, names: np.ndarray) -> None:
    for row, column in np.argwhere(~np.isfinite(values) | (values < 0))[:1]:
        raise InputError(
            f'The distance from "{names[row]}" to "{names[column]}" is {values[row, column]:g}. '
            "Give a finite number of 0 or more."
        )
    for row, column in np.argwhere(np.abs(values - values.T) > 1e-6 * values.max())[:1]:
        raise InputError(
            f'The distance from "{names[row]}" to "{names[column]}" is {values[row, column]:g}, '
            f"but the way back is {values[column, row]:g}. Make the matrix symmetric."
        )
    if values.diagonal().min() == values.max() > values.min():
        raise InputError("The diagonal holds the largest values, so these are similarities. Turn them into distances.")


def _differences(column: "pd.Series") -> Floats:
    if getattr(column.dtype, "ordered", False):
        column = column.cat.codes.where(column.notna())
    elif column.dtype == object and all(isinstance(value, Real) for value in column.dropna()):
        column = column.map(float, na_action="ignore").astype("Float64")
    if column.dtype.kind not in "iuf":
        codes = column.factorize()[0]
        return (codes[:, None] != codes).astype(float)
    values = column.to_numpy(dtype=float, na_value=np.nan)
    for place in np.flatnonzero(np.isinf(values))[:1]:
        raise InputError(
            f'Trait "{column.name}" of "{column.index[place]}" is infinite. Give a number or leave it blank.'
        )
    known = values[~np.isnan(values)]
    return np.abs(values[:, None] - values) / (np.ptp(known) if known.size and np.ptp(known) else 1)
