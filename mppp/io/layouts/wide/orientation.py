"""Telling which way round a wide table is."""

from typing import NamedTuple

from mppp.data import InputError
from mppp.data.phrases import listed
from mppp.io.counts.count_matrix import CountMatrix
from mppp.io.options import Axis
from mppp.io.tables.roles import ColumnRoles
from mppp.io.text import headings
from mppp.io.text.labels import kind_of_names


class _Clues(NamedTuple):
    """Where the species are according to each clue, or None where it does not tell."""

    corner: Axis | None
    row_names: Axis | None
    column_names: Axis | None


def species_axis(roles: ColumnRoles, label_column: int | None, matrix: CountMatrix) -> Axis:
    """Whether the file has its species in rows or in columns. `matrix` is read as though they were in rows.

    An option decides first, then the corner cell and the look of the names if they agree, and with no such clue the
    shape of the table. Anything else needs --species-in.
    """
    if roles.options.species_in is not None:
        return roles.options.species_in
    if label_column is not None and label_column in map(roles.from_option, ("species_column", "sample_column")):
        return "rows" if label_column == roles.species else "columns"
    width, height = matrix.counts.shape
    row_names, column_names = matrix.species or [], matrix.samples or []
    corner_key = "" if label_column is None else roles.keys[label_column]
    if corner_key in headings.FEATURES:
        return "rows"
    clues = _Clues(
        corner=_axis_by_corner(roles, label_column, corner_key),
        row_names=_axis_by_names(row_names, own="rows", other="columns"),
        column_names=_axis_by_names(column_names, own="columns", other="rows"),
    )
    axis = _axis_by_clues(roles, clues, height, width)
    if axis is None and not any(clues):
        axis = _axis_by_shape(roles, height, width)
    if axis is None:
        raise InputError(
            f"The species could be the {height:,} rows{_examples(row_names)} or the {width:,} "
            f"columns{_examples(column_names)}. Say which, with --species-in rows or --species-in columns."
        )
    return axis


def _axis_by_corner(roles: ColumnRoles, label_column: int | None, corner_key: str) -> Axis | None:
    """Where the species are according to the heading above the names of the rows."""
    rows_are_species = label_column is not None and label_column == roles.species
    rows_are_samples = corner_key in headings.SAMPLES or roles.is_mothur_shared()
    if rows_are_species == rows_are_samples:
        return None
    return "rows" if rows_are_species else "columns"


def _axis_by_names(names: list[str], own: Axis, other: Axis) -> Axis | None:
    """Where the species are according to the look of the names along one axis."""
    kind = kind_of_names(names)
    if kind is None:
        return None
    return own if kind == "species" else other


def _axis_by_clues(roles: ColumnRoles, clues: _Clues, height: int, width: int) -> Axis | None:
    """The axis on which the clues agree.

    A corner such as "species" outweighs row names that look like sites. A single column of counts is a list of species
    unless its rows look like samples, and several samples of only one species are never guessed.
    """
    if clues.corner == "rows" and clues.column_names != "columns":
        return "rows"
    if width == 1 and "columns" not in (clues.corner, clues.row_names):
        return "rows"
    suggested = {clue for clue in clues if clue is not None}
    if len(suggested) != 1:
        return None
    (axis,) = suggested
    if axis == "columns" and width == 1 and height > 1:
        return None
    if clues.corner is None:
        roles.notes.add(f"Going by the names, species are in {axis}.")
    return axis


def _axis_by_shape(roles: ColumnRoles, height: int, width: int) -> Axis | None:
    """Where the species are if nothing else tells: along a single row, down lists, or along a far longer side."""
    if height == 1:
        return "columns"
    if roles.options.layout in ("abundances", "incidence-counts"):
        return "rows"
    if min(height, width) <= 3 and max(height, width) >= 50:
        axis: Axis = "rows" if height > width else "columns"
        roles.notes.caution(
            f"Took the {max(height, width):,} {axis} as species, since there are so few of the other; see --species-in."
        )
        return axis
    return None


def _examples(names: list[str]) -> str:
    return f" ({listed(names, 2)})" if names else ""
