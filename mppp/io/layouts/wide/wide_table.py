"""Tables of species by samples, either way round."""

from itertools import pairwise

import numpy as np

from mppp.data import InputError
from mppp.io.counts.sample_building import Matrix, Result, assemble, sparse, without_ignored
from mppp.io.layouts.records.record_rows import species_names
from mppp.io.layouts.wide.margins import without_totals
from mppp.io.notes import Notes, listed
from mppp.io.options import NONE, Options
from mppp.io.tables.column import Column
from mppp.io.tables.roles import Roles
from mppp.io.text import headings as names
from mppp.io.text.numbers import is_fraction, is_number, value

_SAY_WHICH = "Say which, with --species-in rows or --species-in columns."


def read_wide(roles: Roles) -> Result:
    table, options, notes = roles.table, roles.table.options, roles.table.notes
    label = _label(roles)
    # mothur gives each clustering of the same reads a label.
    cutoff = roles.named(["label"])[:1] if "numotus" in roles.keys else []
    counted = _count_columns(roles, [label, *cutoff])
    genus = roles.named(["genus"])[:1] if label is not None and label == roles.species else []
    columns, block = table.scan([] if label is None else [label, *genus, *cutoff], counted)
    labels = None if label is None else species_names(columns[0], columns[1] if genus else None, notes)
    if len(counted) == 1 and len(roles.used) > 2:
        notes.add(f"Read the counts from {table.title(counted[0])}.")
    roles.leave_out_all_but({label, *counted, *cutoff})

    keep = np.ones(block.height, dtype=bool)
    if labels is not None:
        keep = _rows_kept(labels, columns[-1] if cutoff else None, options, notes)
    cells = keep[block.rows]
    counts = table.numbers.counts(block.cells.take(cells), if_fraction=_advice_on_fractions(roles, counted))
    counts = sparse(counts, block.rows[cells], block.columns[cells], (block.height, len(counted)))
    titles = [table.names[index] for index in counted] if table.has_header else None
    matrix = Matrix(counts, None if labels is None else labels.cells(), titles).take(keep)
    if not keep.any():
        raise InputError("No row is left to read. Ignore fewer.")
    rows = np.flatnonzero(keep)
    matrix = without_totals(matrix, "row", lambda index: table.row_place(rows[index]), roles)
    matrix = without_totals(matrix.transposed(), "column", lambda index: table.title(counted[index]), roles)

    if _species_in(roles, label, matrix) == "columns":
        matrix = matrix.transposed()
        _caution_about_strangers(matrix.species or [], notes)
    elif label is None and len(counted) > 1:
        notes.add("Species have no names, so each row counts as the same species in every sample.")
    if matrix.samples and len(matrix.samples) == 1 and names.key(matrix.samples[0]) in (*names.COUNTS, "x", "0", ""):
        matrix = Matrix(matrix.counts, None, matrix.species)
    return assemble(matrix, "table", options, notes, may_be_presence=True)


def read_matrix(matrix: Matrix, options: Options, notes: Notes) -> Result:
    """A table that came with its axes known."""
    if options.layout not in (None, "table", "abundances", "incidence", "incidence-counts"):
        raise InputError(f"It is a table of samples and species, and cannot be read with --layout {options.layout}.")
    return assemble(without_ignored(matrix, options, notes), "table", options, notes, may_be_presence=True)


def _label(roles: Roles) -> int | None:
    """The column that names the rows."""
    options = roles.table.options
    samples = roles.candidates("sample_column", (*names.SAMPLES, "group") if "numotus" in roles.keys else names.SAMPLES)
    if options.sample_column is not None and samples:
        return samples[0]
    if roles.species is not None:
        return roles.species
    if NONE in (options.species_column, options.sample_column):
        return None
    leading = roles.used[0]
    row_names = [] if roles.row_names is None else [roles.row_names]
    worded = [index for index in row_names if not all(map(is_number, roles.cells[index]))]
    samples = sorted(index for index in samples if index in roles.text or index <= roles.used[:3][-1])
    if found := worded + samples + roles.text:
        distinct = [index for index in found if roles.is_distinct(index)]
        if distinct and (distinct[0] == found[0] or samples):
            return distinct[0]
        if len(found) > 1 and not samples:
            raise InputError(
                f"It has several columns of names, {listed([roles.table.names[i] or str(i + 1) for i in found])}. "
                "Say what they are with --species-column and --sample-column."
            )
        return found[0]
    if row_names:
        return row_names[0]
    if roles.keys[leading] in names.ABOUT_ROWS + names.DATES and len(roles.used) > 1:
        return leading
    if len(roles.used) == 2 and options.layout == "abundances" and roles.is_distinct(leading):
        return leading
    numbers = [value(cell) for cell in roles.cells[leading]]
    if len(numbers) > 4 and all(low < high for low, high in pairwise(numbers)):
        raise InputError(
            f"{roles.table.title(leading)}: its numbers only rise, so they could be names or counts. Say which, with "
            f"--species-column {leading + 1}, --sample-column {leading + 1} or --species-column none; "
            "for a frequency table give --layout frequencies."
        )
    return None


def _count_columns(roles: Roles, labels: list[int | None]) -> list[int]:
    if (given := roles.given("count_column")) is not None:
        return [given]
    numeric = [index for index in roles.numeric if index not in labels]
    counted = roles.unexplained(numeric)
    if roles.species is not None and roles.species == labels[0] and roles.table.options.sample_column is None:
        # With species down the side, "Trap" and "Transect" are samples.
        counted = sorted({*counted, *roles.named(names.SAMPLES, numeric)})
    roles.require_unscaled(counted or numeric)
    height, label = len(roles.table.head), labels[0]
    if counted and label is not None and roles.table.has_header and height > 2 and roles.counts_rows(counted[0]):
        if counted[0] < label < counted[-1]:
            counted = counted[1:]
        elif counted[0] < label or height > 5:
            title = roles.table.title(counted[0])
            roles.table.notes.caution(f"Read {title} as counts. If it only numbers the rows, --ignore it.")
    if not counted:
        raise InputError(
            "It has no column of counts. If each row is a sighting, name the species with --species-column; "
            "if cells mark presence, give --layout incidence; otherwise check --separator or give --count-column."
        )
    if spare := [roles.table.names[i] for i in sorted(set(numeric) - set(counted)) if roles.keys[i] != "numotus"]:
        roles.table.notes.caution(
            f"Took {listed(spare)} for something other than counts. Rename any that holds counts."
        )
    if between := [roles.table.names[i] for i in roles.unexplained(roles.text) if counted[0] < i < counted[-1]]:
        roles.table.notes.caution(f"Among the counts, {listed(between)} held text and was left out.")
    return counted


def _advice_on_fractions(roles: Roles, counted: list[int]) -> str:
    fractional = [index for index in counted[:200] if any(map(is_fraction, set(roles.cells[index][:50])))]
    if 0 < len(fractional) <= len(counted[:200]) / 2:
        titles = listed([roles.table.names[index] for index in fractional])
        return f" Leave out measurements, such as {titles}, with --ignore NAME."
    return ""


def _rows_kept(labels: Column, cutoffs: Column | None, options: Options, notes: Notes) -> np.ndarray:
    keep = ~labels.where(options.ignores)
    if not keep.all():
        notes.add(f"Left out {listed(labels.take(~keep).texts)}, as asked.")
    if cutoffs is not None:
        if options.sheet is not None:
            keep &= cutoffs.where(options.sheet.__eq__)
        if len(cutoffs.take(keep).texts) != 1:
            raise InputError(f"It holds the mothur labels {listed(cutoffs.texts)}. Choose one with --sheet LABEL.")
    return keep


def _species_in(roles: Roles, label: int | None, matrix: Matrix) -> str:
    """Where the file has its species. `matrix` has a row for each of the file's columns."""
    options, notes = roles.table.options, roles.table.notes
    if options.species_in is not None:
        return options.species_in
    if label is not None and label in (roles.given("species_column"), roles.given("sample_column")):
        return "rows" if label == roles.species else "columns"
    width, height = matrix.counts.shape
    corner = "" if label is None else roles.keys[label]
    by_corner = (label is not None and label == roles.species) - (corner in names.SAMPLES or "numotus" in roles.keys)
    by_rows, by_columns = names.leaning(matrix.species or []), -names.leaning(matrix.samples or [])
    clues = {by_corner, by_rows, by_columns} - {0}
    if (
        corner in names.FEATURES
        or (by_corner == 1 and by_columns != -1)
        or (width == 1 and -1 not in (by_corner, by_rows))
    ):
        return "rows"
    if len(clues) == 1 and (width > 1 or height == 1 or clues == {1}):
        where = "rows" if clues == {1} else "columns"
        if not by_corner:
            notes.add(f"Going by the names, species are in {where}.")
        return where
    if not clues and options.layout in ("abundances", "incidence-counts"):
        return "rows" if height > 1 else "columns"
    if not clues and height == 1:
        return "columns"
    if not clues and min(width, height) <= 3 and max(width, height) >= 50:
        where, number = ("rows", height) if height > width else ("columns", width)
        notes.caution(f"Took the {number:,} {where} as species, since there are so few of the other; see --species-in.")
        return where
    rows, columns = (f" ({listed(axis, 2)})" if axis else "" for axis in (matrix.species, matrix.samples))
    raise InputError(f"The species could be the {height:,} rows{rows} or the {width:,} columns{columns}. {_SAY_WHICH}")


def _caution_about_strangers(species: list[str], notes: Notes) -> None:
    """Measurements of the samples often come just before or after the species."""
    if names.leaning(species) == 1:
        inside = [index for index, name in enumerate(species) if names.is_species(name) or " " in name]
        if strangers := species[: inside[0]] + species[inside[-1] + 1 :]:
            notes.caution(f"Counted {listed(strangers)} as species. Leave out any that is not with --ignore NAME.")
