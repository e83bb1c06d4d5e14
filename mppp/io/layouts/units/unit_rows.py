"""From a matrix with a row per unit to `Units`, or to a survey of several assemblages."""

import numpy as np

from mppp.data import InputError, Survey, Units
from mppp.data.checks import Floats, Ints
from mppp.data.phrases import quoted
from mppp.data.units import SurveyInUnits
from mppp.io import limits
from mppp.io.counts.count_matrix import CountMatrix, no_counts_error, sparse_counts
from mppp.io.counts.sample_building import Parsed, units_from_matrix
from mppp.io.layouts.units.unit_order import numbers_in_names
from mppp.io.options import Options
from mppp.io.tables.column import Column, first_true
from mppp.io.tables.table import Table


def build_units(
    table: Table, matrix: CountMatrix, samples: Column | None, positions: Floats | None, effort: Floats | None = None
) -> Parsed:
    """Each row of the matrix has its sample, its effort and, in an ordered survey, its position along the order."""
    options, height = table.options, matrix.counts.shape[0]
    if matrix.counts.nnz == 0:
        raise no_counts_error()
    names = matrix.samples or [str(row + 1) for row in range(height)]
    order = np.arange(height) if positions is None else np.argsort(positions, kind="stable")
    if effort is not None and (unsampled := int((effort == 0).sum())):
        table.notes.add(f"Units with an effort of 0 ({unsampled:,}) were not sampled, and are left out.")
    if samples is None:
        return Parsed("units", _assemblage(matrix, names, order, effort, options))

    if (index := first_true(~samples.filled())) is not None:
        raise InputError(f"{samples.place(index)}: the sample is missing. Fill it in on every row.")
    by_sample = order[np.argsort(samples.codes[order], kind="stable")]
    sizes, assemblages = np.bincount(samples.codes), []
    for name, rows in zip(samples.levels, np.split(by_sample, np.cumsum(sizes)[:-1]), strict=True):
        try:
            assemblages.append(
                _assemblage(matrix, names, rows, effort, options, name) if matrix.counts[rows].nnz else None
            )
        except InputError as error:
            raise InputError(f"sample {quoted(name)}: {error}") from None
    if len(assemblages) == 1 and assemblages[0] is not None:
        return Parsed("units", assemblages[0])
    cells = matrix.counts.tocoo()
    incidences = sparse_counts(np.ones(cells.nnz), samples.codes[cells.row], cells.col, (sizes.size, cells.shape[1]))
    units = [
        max(size, options.units or 0) if each is None else each.units
        for each, size in zip(assemblages, sizes, strict=True)
    ]
    return Parsed(
        "units", SurveyInUnits.of(Survey(incidences, samples.levels, matrix.species, units=units), assemblages)
    )


def _assemblage(
    matrix: CountMatrix, names: list[str], rows: Ints, efforts: Floats | None, options: Options, name: str | None = None
) -> Units:
    part = CountMatrix(matrix.counts[rows], [names[row] for row in rows], matrix.species)
    if (options.units or 0) > rows.size:
        if efforts is not None:
            raise InputError("The units that --units adds have no effort. Give each a row, with a count of 0.")
        part = _with_empty_units(part, options.units or 0, bool(options.ordered))
    return units_from_matrix(part, options, None if efforts is None else efforts[rows], name)


def _with_empty_units(matrix: CountMatrix, units: int, ordered: bool) -> CountMatrix:
    """Units numbered within 1 to `units` leave gaps for the empty ones. Otherwise those go last, if they may."""
    limits.require(units, limits.ROWS, "units")
    given = matrix.samples or []
    numbers = numbers_in_names(given)
    if numbers is not None and (np.diff(numbers, prepend=0, append=units + 1) > 0).all():
        positions = numbers.astype(int) - 1
    elif ordered:
        raise InputError(
            "The units that --units adds have no place in the order. Give each a row with a count of 0, or number "
            "the units from 1 in their order."
        )
    else:
        positions = np.arange(len(given))
    name_at = dict(zip(positions.tolist(), given, strict=True))
    cells = matrix.counts.tocoo()
    counts = sparse_counts(cells.data, positions[cells.row], cells.col, (units, cells.shape[1]))
    return CountMatrix(counts, [name_at.get(row, f"(empty unit {row + 1})") for row in range(units)], matrix.species)
