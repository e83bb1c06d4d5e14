"""Frequency tables and accumulation curves that run down a table: telling them apart, and finding their columns."""

from collections.abc import Sequence

from mppp.data import Accumulation, Frequencies, InputError
from mppp.io.counts.sample_building import Parsed
from mppp.io.layouts.numeric.abundance_list import read_abundance_list
from mppp.io.layouts.numeric.data_rows import select_data_rows
from mppp.io.layouts.numeric.frequency_table import read_frequencies
from mppp.io.layouts.numeric.trends import is_cumulative, is_increasing, may_be_numbered_species, numbers_in
from mppp.io.options import ambiguous_layout, chosen_sample
from mppp.io.tables.column import Column, first_true
from mppp.io.tables.roles import ColumnRoles
from mppp.io.tables.table import Table
from mppp.io.text import headings
from mppp.io.text.labels import clean_name, is_total
from mppp.io.text.numbers import OPEN_CLASS, is_missing, is_text


def read_accumulation(table: Table, efforts: Column, totals: Column, name: str | None = None) -> Parsed:
    """The curve on which `totals[i]` species had been seen by `efforts[i]`."""
    efforts, totals = select_data_rows(table, efforts, totals)
    if (index := first_true(totals.mask(is_missing))) is not None:
        raise InputError(f"{totals.place(index)}: the number of species is missing. Fill it in or remove the row.")
    effort_values = table.parser.reals(efforts, "an effort")
    species = table.parser.counts(totals)
    return Parsed("accumulation", Accumulation(effort_values, species, name=name, place=efforts.place))


PAIRED_READERS = {"frequencies": read_frequencies, "accumulation": read_accumulation}
"""The layouts that pair a class or an effort with a number of species, and the function that reads each."""


def detect_paired_layout(roles: ColumnRoles) -> str | None:
    """The layout, if the columns make a frequency table or an accumulation curve, and otherwise None."""
    options, numeric = roles.options, roles.numeric
    if options.species_in or options.species_column or options.unit_column or roles.species in roles.text:
        return None
    richness = roles.with_heading(headings.RICHNESS, numeric)
    if richness and roles.with_heading(["frequency"], roles.text):
        return "frequencies"
    has_named_rows = roles.row_names is not None and any(map(is_text, roles.head_cells[roles.row_names]))
    if len(numeric) < 2 or has_named_rows:
        return None
    if roles.with_heading(headings.SAMPLES, roles.text):
        if richness and roles.with_heading(headings.CLASSES, numeric):
            raise ambiguous_layout("frequencies", "long")
        return None
    if roles.unexplained(roles.text) and not richness:
        return None
    if any(OPEN_CLASS.fullmatch(cell) for index in numeric[:2] for cell in roles.head_cells[index]):
        return "frequencies"
    if richness and (efforts := roles.with_heading(headings.EFFORTS, numeric)):
        return "accumulation" if _is_curve(roles, efforts[0], richness[0]) else None
    if len(numeric) == 2:
        _refuse_numbered_names(roles, *numeric)
        return _layout_of_two_columns(roles, *numeric)
    classes = roles.with_heading(headings.CLASSES, numeric[:1])
    if not classes and richness:
        classes = roles.with_heading(["frequency"], numeric)
    return "frequencies" if classes and roles.is_unique(classes[0]) else None


def _refuse_numbered_names(roles: ColumnRoles, left: int, right: int) -> None:
    """Stop if the would-be classes only number the rows, each of which has a name of its own."""
    names = [
        index for index in roles.unexplained(roles.text) if roles.is_unique(index) and all(roles.head_cells[index])
    ]
    if names and len(roles.table.head) > 5 and roles.is_row_numbers(left):
        species, counts = (roles.table.name_or_position(index) for index in (names[0], right))
        raise InputError(
            f"Each row has a name. If those are species, give --species-column {species} --count-column {counts}; "
            "if the rows are classes, give --layout frequencies."
        )


def _is_curve(roles: ColumnRoles, effort: int, richness: int) -> bool:
    """Whether columns headed like an effort and a number of species are an accumulation curve.

    Sightings of numbered species come under "time" or "sites" and "species" too, so there the numbers must fit a curve.
    """
    if roles.keys[effort] not in headings.TIMES + headings.SAMPLES:
        return True
    return (
        effort < richness
        and is_increasing(numbers_in(roles.head_cells[effort]))
        and is_cumulative(numbers_in(roles.head_cells[richness]))
    )


def _layout_of_two_columns(roles: ColumnRoles, left: int, right: int) -> str | None:
    """Whether two columns of numbers are a frequency table: "frequencies" if so, None if not, and an error if unclear.

    Headings that can mean nothing else decide first. Then the numbers must not fit a curve or numbered species as well,
    and only after that do weaker headings count.
    """
    if (roles.keys[left], roles.keys[right]) == ("freq", "var1"):
        # The columns of R's table(), swapped.
        left, right = right, left
    left_key, right_key = roles.keys[left], roles.keys[right]
    left_values, right_values = numbers_in(roles.head_cells[left]), numbers_in(roles.head_cells[right])

    if left_key in headings.RICHNESS and right_key in headings.POSSIBLE_CLASSES:
        # "species, count" also heads the counts of numbered species, but then no number on the left comes twice.
        if left_key not in headings.SPECIES or (is_increasing(right_values) and not roles.is_unique(left)):
            return "frequencies"
        if is_increasing(right_values):
            raise ambiguous_layout("frequencies", "abundances")
    if left_key in (*headings.SPECIES, *headings.SAMPLES, "id", "rank"):
        return None
    has_frequency_headings = left_key in headings.POSSIBLE_CLASSES and right_key in headings.RICHNESS + headings.COUNTS
    if has_frequency_headings and left_key in headings.CLASSES:
        return "frequencies"

    left_increases = is_increasing(left_values)
    if left_increases and is_cumulative(right_values) and right_values.size > 2:
        raise ambiguous_layout("frequencies", "accumulation")
    if may_be_numbered_species(left_values, right_values):
        raise ambiguous_layout("frequencies", "abundances")

    if has_frequency_headings:
        if roles.is_unique(left):
            return "frequencies"
    elif not roles.table.has_header or left_key in ("v1", "x1", "0"):
        # The lowest classes of a frequency table adjoin, and identifiers seldom do.
        are_spread = left_values.size > 10 and (left_values[1:5] - left_values[:4] > 1).all()
        if left_increases and left_values[0] <= 5 and not are_spread:
            return "frequencies"
    elif left_key in (*headings.EFFORTS, "year", "month"):
        raise ambiguous_layout("frequencies", "abundances", "accumulation")
    elif left_increases and {1, 2, 3} <= set(left_values[:4]):
        return "frequencies"
    elif not left_increases and not {left_key, right_key} & {*headings.RICHNESS, *headings.POSSIBLE_CLASSES}:
        return None
    raise ambiguous_layout("frequencies", "abundances", "table")


def read_paired_columns(roles: ColumnRoles, layout: str) -> Parsed:
    """A frequency table or a curve in two columns. Of several samples, side by side or stacked, --sample picks one.

    As on a plot, x is the class or the effort, and y is the number of species.
    """
    table = roles.table
    sample_columns = roles.candidates("sample_column", headings.SAMPLES, roles.text)[:1]
    columns = [index for index in roles.used if index not in sample_columns]
    if len(columns) == 2 and roles.row_names in columns and "V1" in roles.head_cells[roles.row_names]:
        columns.remove(roles.row_names)
    if len(columns) == 1:
        return read_abundance_list(table, table.read_columns(*columns)[0])
    x_keys = headings.POSSIBLE_CLASSES if layout == "frequencies" else headings.EFFORTS
    x_column, y_columns = _x_and_y_columns(roles, columns, x_keys)
    name = None
    y_column = y_columns[0]
    if len(y_columns) > 1:
        names = [table.name_or_position(index) for index in y_columns]
        name = chosen_sample(names, roles.options)
        y_column = y_columns[names.index(name)]
    roles.note_unread_columns({x_column, y_column, *sample_columns})
    if x_column > y_column or len(columns) > 2:
        y_place, x_place = table.column_place(y_column), table.column_place(x_column)
        roles.notes.add(f"Read {y_place} as the number of species at each value of {x_place}.")

    x, y, *sample_cells = table.read_columns(x_column, y_column, *sample_columns)
    if sample_cells:
        samples = sample_cells[0].map(clean_name)
        name = chosen_sample(samples.levels, roles.options)
        is_chosen = samples.equals(name)
        x, y = x.select(is_chosen), y.select(is_chosen)
    parsed = PAIRED_READERS[layout](table, x, y, name)
    if roles.options.layout is None and not table.fits_in_head and roles.keys[x_column] not in headings.CLASSES:
        _refuse_ranked_species(parsed)
    return parsed


def _x_and_y_columns(roles: ColumnRoles, columns: list[int], x_keys: Sequence[str]) -> tuple[int, list[int]]:
    """The column of classes or efforts, whose heading may be one of `x_keys`, and those of numbers of species."""
    if len(columns) > 2:
        columns = [index for index in columns if index in roles.numeric or roles.keys[index] in x_keys]
    if len(columns) < 2:
        raise InputError("That layout needs two columns of numbers. Check --layout and --separator.")
    x_column = roles.from_option("time_column")
    if x_column is None:
        # Only a name such as "species" in the first of two columns shows that they are the other way round.
        goes_by_heading = (
            roles.keys[columns[0]] in headings.RICHNESS or len(columns) > 2 or roles.with_heading(["var1"])
        )
        headed = roles.with_heading(x_keys, columns) if goes_by_heading else []
        x_column = headed[0] if headed else columns[0]
    others = [index for index in columns if index != x_column]
    y_columns = roles.candidates("count_column", headings.RICHNESS, others)[:1] or roles.unexplained(others) or others
    return x_column, [index for index in y_columns if not is_total(roles.table.names[index])] or y_columns


def _refuse_ranked_species(parsed: Parsed) -> None:
    """Stop if what was taken for a frequency table may be a long list of ranks, which shows only in its tail."""
    data = parsed.data
    if isinstance(data, Frequencies) and may_be_numbered_species(data.counts, data.frequencies):
        raise ambiguous_layout("frequencies", "abundances")
