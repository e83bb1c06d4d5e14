"""Two runs of numbers: telling a frequency table from a curve or from numbered species, and finding its columns."""

from collections.abc import Sequence

import numpy as np

from mppp.data import Frequencies, InputError
from mppp.data.checks import Floats, Ints
from mppp.io.counts.sample_building import Result
from mppp.io.layouts.numeric.frequency_table import read_accumulation, read_frequencies, read_list
from mppp.io.options import either, one_sample
from mppp.io.tables.column import Column
from mppp.io.tables.roles import Roles
from mppp.io.text import headings as names
from mppp.io.text.numbers import OPEN_CLASS, is_name, is_number, is_word, value

READERS = {"frequencies": read_frequencies, "accumulation": read_accumulation}


def paired_layout(roles: Roles) -> str | None:
    """ "frequencies" or "accumulation" if the columns make one of those."""
    options, numeric, keys = roles.table.options, roles.numeric, roles.keys
    if options.species_in or options.species_column or options.unit_column or roles.species in roles.text:
        return None
    richness = roles.named(names.RICHNESS, numeric)
    if richness and roles.named(["frequency"], roles.text):
        return "frequencies"
    if len(numeric) < 2 or (roles.row_names is not None and any(map(is_word, roles.cells[roles.row_names]))):
        return None
    if roles.named(names.SAMPLES, roles.text):
        if richness and roles.named(names.CLASSES, numeric):
            raise either("frequencies", "long")
        return None
    if roles.unexplained(roles.text) and not richness:
        return None
    if any(any(map(OPEN_CLASS.fullmatch, roles.cells[index])) for index in numeric[:2]):
        return "frequencies"
    if richness and (efforts := roles.named(names.EFFORTS, numeric)):
        effort, totals = efforts[0], richness[0]
        is_curve = effort < totals and _rises(_numbers(roles.cells[effort])) and _climbs(_numbers(roles.cells[totals]))
        # Sightings of numbered species come under the same two names.
        return "accumulation" if is_curve or keys[effort] not in names.TIMES + names.SAMPLES else None
    if len(numeric) == 2:
        return _two_columns(roles, *numeric)
    classes = roles.named(names.CLASSES, numeric[:1]) or (richness and roles.named(["frequency"], numeric))
    return "frequencies" if classes and roles.is_distinct(classes[0]) else None


def _two_columns(roles: Roles, one: int, other: int) -> str | None:
    first, second = roles.keys[one], roles.keys[other]
    left, right = _numbers(roles.cells[one]), _numbers(roles.cells[other])
    if (first, second) == ("freq", "var1"):
        return _two_columns(roles, other, one)
    if first in names.RICHNESS and second in names.LOOSE_CLASSES:
        if first not in names.SPECIES or (_rises(right) and not roles.is_distinct(one)):
            return "frequencies"
        if _rises(right):
            raise either("frequencies", "abundances")
    if first in (*names.SPECIES, *names.SAMPLES, "id", "rank"):
        return None
    named = first in names.LOOSE_CLASSES and second in names.RICHNESS + names.COUNTS
    if named and first in names.CLASSES:
        return "frequencies"
    if _rises(left) and _climbs(right) and right.size > 2:
        raise either("frequencies", "accumulation")
    if _may_number_species(left, right):
        raise either("frequencies", "abundances")
    if named:
        if roles.is_distinct(one):
            return "frequencies"
    elif not roles.table.has_header or first in ("v1", "x1", "0"):
        if _rises(left) and left[0] <= 5:
            return "frequencies"
    elif first in (*names.EFFORTS, "year", "month"):
        raise either("frequencies", "abundances", "accumulation")
    elif _rises(left) and {1, 2, 3} <= set(left[:4]):
        return "frequencies"
    elif not _rises(left) and not {first, second} & {*names.RICHNESS, *names.LOOSE_CLASSES}:
        return None
    raise either("frequencies", "abundances", "table")


def read_down(roles: Roles, layout: str) -> Result:
    """A frequency table or a curve in two columns. Of several samples, one is chosen."""
    table, options = roles.table, roles.table.options
    samples = roles.candidates("sample_column", names.SAMPLES, roles.text)[:1]
    columns = [index for index in roles.used if index not in samples]
    if len(columns) == 1:
        return read_list(table, table.columns(*columns)[0])
    left, candidates = _sides(roles, columns, names.LOOSE_CLASSES if layout == "frequencies" else names.EFFORTS)
    titles = [table.names[index] or str(index + 1) for index in candidates]
    name = one_sample(titles, options) if len(candidates) > 1 else None
    right = candidates[titles.index(name) if name else 0]
    roles.leave_out_all_but({left, right, *samples})
    if left > right or len(columns) > 2:
        table.notes.add(f"Read {table.title(right)} as the number of species at each value of {table.title(left)}.")
    steps, species, *labels = table.columns(left, right, *samples)
    if labels:
        owners = labels[0].map(names.clean)
        name = one_sample(owners.texts, options)
        steps, species = (column.take(owners.where(name.__eq__)) for column in (steps, species))
    found = READERS[layout](table, steps, species, name)
    # The first rows of a long list of ranks look like a histogram. Its tail does not.
    guessed = options.layout is None and not table.is_short and roles.keys[left] not in names.CLASSES
    if guessed and isinstance(data := found[1], Frequencies) and _may_number_species(data.counts, data.frequencies):
        raise either("frequencies", "abundances")
    return found


def _sides(roles: Roles, columns: list[int], keys: Sequence[str]) -> tuple[int, list[int]]:
    """The column of classes or efforts, whose name is one of `keys` if it has one, and those of species."""
    if len(columns) > 2:
        columns = [index for index in columns if index in roles.numeric or roles.keys[index] in keys]
    if len(columns) < 2:
        raise InputError("That layout needs two columns of numbers. Check --layout and --separator.")
    left = roles.given("time_column")
    if left is None:
        # Only a name such as "species" in the first of two columns shows that they are the other way round.
        by_name = roles.keys[columns[0]] in names.RICHNESS or len(columns) > 2 or roles.named(["var1"])
        left = next(iter(roles.named(keys, columns) if by_name else ()), columns[0])
    others = [index for index in columns if index != left]
    found = roles.candidates("count_column", names.RICHNESS, others)[:1] or roles.unexplained(others) or others
    return left, [index for index in found if not names.is_total(roles.table.names[index])] or found


def read_across(roles: Roles) -> Result | None:
    """A list along one line, or a frequency table or a curve along two. None if it is none of them."""
    table, layout = roles.table, roles.table.options.layout
    rows = [table.names] * table.has_header + table.head
    if len(rows) == 3 and names.is_total(rows[2][roles.used[0]]):
        rows.pop()
    if not table.is_short or len(rows) > 2 or len(roles.used) < 2 or table.options.species_in or layout == "long":
        return None
    labelled = is_name(rows[-1][roles.used[0]]) or roles.row_names == roles.used[0]
    corner, used = rows[0][roles.used[0]] if labelled else "", roles.used[labelled:]

    def run(row: int) -> Column:
        line = "the header" if row < table.has_header else table.row_place(row - table.has_header)
        return Column.of((rows[row][index] for index in used), lambda index: f"{line}, column {used[index] + 1}")

    if len(rows) == 1:
        if len(roles.used) == 2 and not labelled and layout is None:
            raise either("frequencies", "abundances")
        if len(roles.used) == 2 and (labelled or layout in READERS):
            return None
        table.scan(used[-1:])
        if corner in ("unique", "ASV") and run(0)[0] == str(len(used) - 1):
            raise InputError("It looks like mothur's rabund or sabund format. Give the shared or count_table file.")
        if labelled:
            table.notes.add(f'Read "{corner}" as the name of the sample.')
        return read_list(table, run(0), corner or None)
    if len(roles.used) == 2 or (table.has_header and roles.named(names.RICHNESS, used)):
        return None
    found = layout or _across_layout(names.key(corner), run(0).cells(), run(1).cells())
    if found not in READERS:
        return None
    table.scan(used[-1:])
    return READERS[found](table, run(0), run(1))


def _across_layout(corner: str, above: list[str], below: list[str]) -> str | None:
    if corner in names.SAMPLES + names.SPECIES or 2 * sum(map(is_number, above)) <= len(above):
        return None
    if corner in names.LOOSE_CLASSES + names.EFFORTS:
        return "frequencies" if corner in names.LOOSE_CLASSES else "accumulation"
    if not _rises(classes := _numbers(above)):
        return None
    # Numbered species would have no gaps.
    if classes[0] != 1 or classes[-1] == classes.size or _climbs(_numbers(below)):
        raise either("frequencies", "accumulation", "table")
    return "frequencies"


def _numbers(cells: Sequence[str]) -> Floats:
    numbers = np.array([value(cell.rstrip("+")) for cell in cells])
    return numbers[np.isfinite(numbers)]


def _rises(numbers: Floats) -> bool:
    return numbers.size > 0 and bool((np.diff(numbers) > 0).all())


def _climbs(numbers: Floats) -> bool:
    """Whether they never fall, and end higher than they began."""
    return numbers.size > 1 and bool((np.diff(numbers) >= 0).all() and numbers[-1] > numbers[0])


def _may_number_species(left: Floats | Ints, right: Floats | Ints) -> bool:
    """Whether the left column may only number the rows. A histogram with so thin or ragged a tail would have gaps."""
    if left.size < 10 or (np.diff(left) != 1).any() or (right == 0).any():
        return False
    turns = np.diff(np.sign(np.diff(right))) != 0
    # A long histogram zigzags too, but closely about a curve.
    levels = np.log1p(np.abs(right))
    is_rough = np.mean(np.diff(levels) ** 2) > 0.4 * levels.var()
    return bool((right == right.min()).sum() >= 8 or (turns.mean() > 0.5 and is_rough))
