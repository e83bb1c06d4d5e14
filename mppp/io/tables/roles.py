"""What each column of a table is for."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from mppp.data import InputError
from mppp.data.phrases import listed, quoted
from mppp.io.options import NO_COLUMN, flag
from mppp.io.tables.table import Table
from mppp.io.text import headings
from mppp.io.text.labels import clean_name, is_total
from mppp.io.text.numbers import PRESENCE_MARKS, is_number, is_text
from mppp.io.text.rank_names import are_ranks

# Such as "<5", "ca. 20" and "3 pairs".
_QUALIFIED_NUMBER = re.compile(r"([<>~≈≥≤€$£]|ca?\.|about)\s*\d.*|\d[\d.,]*\s*[^\w\s]+|\d[\d.,]* \D+")
_NOT_COUNTS = frozenset(
    (*headings.ROW_METADATA, *headings.SPECIES, *headings.SAMPLES, *headings.DATES, *headings.DARWIN_CORE, "time")
) - {"individualcount"}


class ColumnRoles:
    """The columns of a table, sorted by their headings and their first cells. A column is given by its index.

    Attributes:
        keys: each column's heading, as `headings.key` makes it.
        head_cells: each column's cells in the head of the table.
        used: the columns that have a name or a value, and are not ignored.
        row_names: a column of row names or row numbers with no real heading, as R and pandas write.
        text, numeric: the other used columns. One that is empty so far counts as numeric.
        species: the column that names the species, if a heading or an option says so.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.options = table.options
        self.notes = table.notes
        self.keys = _heading_keys(table.names)
        self.head_cells = list(zip(*table.head, strict=True))
        present = [index for index, name in enumerate(table.names) if name or self.has_values(index)]
        self.used = self._without_ignored(present)
        self.row_names = self._find_row_names(first_present=present[0])
        others = [index for index in self.used if index != self.row_names]
        self.text = [index for index in others if self._holds_text(index)]
        self.numeric = sorted(set(others) - set(self.text))
        self.species = self._find_species()

    def from_option(self, option: str) -> int | None:
        """The column that an option such as "count_column" gives, by its name or its position from 1."""
        name = getattr(self.options, option)
        if name is None or name.casefold() == NO_COLUMN:
            return None
        names = self.table.names
        exact = [index for index, other in enumerate(names) if other == clean_name(name)]
        found = exact or [index for index, key in enumerate(self.keys) if key and key == headings.key(name)]
        if not found and name.isdecimal() and 0 < int(name) <= len(names):
            return int(name) - 1
        if len(found) != 1:
            how_many = "more than one" if found else "no"
            advice = f"The columns are {listed(names, 12)}" if any(names) else "Give its position, from 1"
            raise InputError(f"There is {how_many} column {quoted(name)} for {flag(option)}. {advice}.")
        return found[0]

    def taken_by_options(self) -> set[int | None]:
        """The columns to which an option has given a role."""
        return {self.from_option(option) for option in self.options.COLUMN_OPTIONS}

    def with_heading(self, keys: Sequence[str], among: Iterable[int] | None = None) -> list[int]:
        """The columns whose heading has one of these keys, in the order of the keys."""
        wanted = set(keys)
        found = [index for index in (self.used if among is None else among) if self.keys[index] in wanted]
        return sorted(found, key=lambda index: keys.index(self.keys[index]))

    def candidates(self, option: str, keys: Sequence[str], among: Iterable[int] | None = None) -> list[int]:
        """The column that an option gives, or without the option those with one of these headings and no other role."""
        if getattr(self.options, option) is None:
            taken = self.taken_by_options()
            return [index for index in self.with_heading(keys, among) if index not in taken]
        index = self.from_option(option)
        return [] if index is None else [index]

    def unexplained(self, among: Iterable[int]) -> list[int]:
        """Those of the columns whose headings do not mark them as something other than counts."""
        return [index for index in among if self.keys[index] not in _NOT_COUNTS]

    def names_of(self, columns: Iterable[int]) -> list[str]:
        return [self.table.names[index] for index in columns]

    def has_values(self, column: int) -> bool:
        """Whether any cell of a column is filled, in the head."""
        return any(self.head_cells[column])

    def is_unique(self, *columns: int) -> bool:
        """Whether no two rows of the head agree in all of these columns, leaving aside rows that are empty there."""
        rows = [row for row in zip(*(self.head_cells[index] for index in columns), strict=True) if any(row)]
        return len(set(rows)) == len(rows)

    def holds_marks(self, column: int) -> bool:
        """Whether a column's only texts are marks such as x or TRUE. In the first, all different, they are names."""
        cells = self.head_cells[column]
        if column == self.used[0] and all(cells) and self.is_unique(column):
            return False
        texts = {cell.casefold() for cell in set(cells) if is_text(cell) and not is_total(cell)}
        return bool(texts) and texts <= PRESENCE_MARKS.keys()

    def is_row_numbers(self, column: int) -> bool:
        """Whether a column runs 0, 1, 2, … or 1, 2, 3, …, or V1, V2, V3, … as R numbers a vector's elements."""
        cells = [cell.removeprefix("V") for cell in self.head_cells[column] if not is_total(cell)]
        return any(cells == [str(start + row) for row in range(len(cells))] for start in (0, 1))

    def rank_column(self, names: int | None) -> int | None:
        """The column that gives the taxonomic rank of each of the `names`, whatever its heading."""
        return next((index for index in self.text if index != names and are_ranks(self.head_cells[index])), None)

    def species_are_words(self) -> bool:
        """Whether the things counted are the words of a text, of which "total" can be one."""
        return self.species is not None and self.keys[self.species] in headings.WORDS

    def is_mothur_shared(self) -> bool:
        """Whether the table is a mothur `shared` file: a label, a group, the number of OTUs, and their counts."""
        return "numotus" in self.keys

    def require_unscaled(self, columns: Sequence[int]) -> None:
        """Refuse columns of counts whose headings say that they are something else, unless the user named them."""
        if self.options.count_column is not None or self.options.reads_presence():
            return
        scaled = [index for index in columns if headings.is_scaled(self.table.names[index])]
        if not scaled or (self.options.TAKES_AMOUNTS and len(scaled) == len(columns)):
            return
        # Among thousands of genes, one is called CPM.
        if len(columns) > 20 * len(scaled):
            names = listed(self.names_of(scaled))
            self.notes.caution(f"Read {names} as raw counts. Leave out any that is not with --ignore NAME.")
            return
        raise InputError(
            f"{self.table.column_place(scaled[0])}: by its name it holds proportions or scaled values; mppp needs raw "
            "counts. Leave it out with --ignore NAME, or if it does hold counts, name it with --count-column."
        )

    def note_unread_columns(self, read: Collection[int | None]) -> None:
        """Note which columns are left out when only these are read. Row numbers are not worth a mention."""
        unread = [
            index
            for index in self.used
            if index not in read and not (index == self.row_names and self.is_row_numbers(index))
        ]
        if unread:
            names = [self.table.names[index] or f"column {index + 1}" for index in unread]
            noun = "columns" if len(unread) > 1 else "column"
            self.notes.add(f"Left out the {noun} {listed(names, 8)}.")

    def _without_ignored(self, columns: list[int]) -> list[int]:
        ignored = {index for index in columns if self.options.ignores(self.table.names[index])}
        if ignored:
            self.notes.add(f"Left out {listed(self.names_of(sorted(ignored)))}, as asked.")
        kept = [index for index in columns if index not in ignored]
        if not kept:
            raise InputError("No column is left to read. Ignore fewer.")
        return kept

    def _find_row_names(self, first_present: int) -> int | None:
        """The first column if it holds row names, or else the last if it has no heading and numbers the rows."""
        if not self.table.has_header:
            return None
        first, last = self.used[0], self.used[-1]
        if first == first_present and self._holds_row_names(first):
            return first
        if not self.table.names[last] and len(self.table.head) > 2 and self.is_row_numbers(last):
            return last
        return None

    def _holds_row_names(self, column: int) -> bool:
        """Whether a column has values under no heading, or under a stand-in such as "X" or "Unnamed: 0".

        Numbers under a stand-in may be data, so they must number the rows and leave two other columns.
        """
        if self.keys[column] not in headings.ROW_NUMBERS or len(self.used) < 2 or not self.has_values(column):
            return False
        if self.keys[column] and not self._holds_text(column):
            return len(self.used) > 2 and self.is_row_numbers(column)
        return True

    def _holds_text(self, column: int) -> bool:
        """Whether a column holds text and not numbers.

        The first column goes by the majority of its cells. Any other needs four times as much text as numbers, so that
        a column of counts with a few slips stays numeric and the slips are reported. For the same reason it stays
        numeric if its only texts are like "<5".
        """
        cells = self.head_cells[column]
        texts = {cell for cell in set(cells) if is_text(cell) and not is_total(cell)}
        if not texts:
            return False
        if self.options.reads_presence() and self.holds_marks(column):
            return False
        is_first = column == self.used[0]
        if not is_first and all(map(_QUALIFIED_NUMBER.fullmatch, texts)) and self.unexplained([column]):
            return False
        texts_per_number = 1 if is_first else 4
        return sum(cell in texts for cell in cells) > texts_per_number * sum(map(is_number, cells))

    def _find_species(self) -> int | None:
        """The column that the user gave, or else the filled one with the best heading for species."""
        found = self.candidates("species_column", headings.SPECIES)
        if self.options.species_column is not None:
            return found[0] if found else None
        # Beside a taxonomy, the row names are the OTUs and "Species" is only their last rank.
        has_taxonomy = len(self.with_heading(headings.HIGHER_RANKS)) > 1
        has_named_rows = self.row_names is not None and not self.is_row_numbers(self.row_names)
        if has_taxonomy and has_named_rows and not self.with_heading(headings.FEATURES + headings.SAMPLES):
            return self.row_names
        found = [index for index in found if self.has_values(index)]
        # Among many columns of numbers, one called "word" or "species" is just another of them.
        if len(self.unexplained(self.numeric)) > 5 and not self.with_heading(headings.DARWIN_CORE):
            count_columns = set(self.numeric[1:])
            found = [index for index in found if index not in count_columns]
        # Names are better than numbers, unless those are the identifiers of OTUs.
        if found and found[0] in self.numeric and self.keys[found[0]] not in headings.FEATURES:
            found = [index for index in found if index in self.text] or found
        return found[0] if found else None


def _heading_keys(names: list[str]) -> list[str]:
    """The key of each heading. In "Plot (1)" and "Plot (2)", what is in brackets is no unit, and stays in the key."""
    keys = [headings.key(name) for name in names]
    uses = Counter(keys)
    return [
        headings.key(name[:-1]) if uses[key] > 1 and name.endswith((")", "]")) else key
        for name, key in zip(names, keys, strict=True)
    ]
