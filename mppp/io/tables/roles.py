"""What each column of a table is for."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from mppp.data import InputError
from mppp.io.notes import listed, quoted
from mppp.io.options import NONE
from mppp.io.tables.text_table import Table
from mppp.io.text import headings as names
from mppp.io.text.numbers import PRESENCE, is_number, is_word

_QUANTITY = re.compile(r"([<>~≈≥≤€$£]|ca?\.|about)\s*\d.*|\d[\d.,]*\s*[^\w\s]+|\d[\d.,]* \D+")


class Roles:
    """The columns of a table, sorted by their names and their first cells.

    Attributes:
        used: those that have a name or a value, and are not ignored.
        row_names: a first column with no real name, as R and pandas write.
        text, numeric: the other used columns. One that is empty so far counts as numeric.
        species: the column that names the species, if one says so.
    """

    def __init__(self, table: Table) -> None:
        self.table, options = table, table.options
        self.keys = [names.key(name) for name in table.names]
        # In "Plot (1)" and "Plot (2)", what is in brackets is no unit.
        shared = Counter(self.keys)
        for index, name in enumerate(table.names):
            if shared[self.keys[index]] > 1 and name.endswith((")", "]")):
                self.keys[index] = names.key(name[:-1])
        self.cells = list(zip(*table.head, strict=True))
        present = [index for index, name in enumerate(table.names) if name or any(self.cells[index])]
        ignored = {index for index in present if options.ignores(table.names[index])}
        if ignored:
            table.notes.add(f"Left out {listed([table.names[index] for index in sorted(ignored)])}, as asked.")
        self.used = [index for index in present if index not in ignored]
        if not self.used:
            raise InputError("No column is left to read. Ignore fewer.")
        first, cells = self.used[0], self.cells[self.used[0]]
        unnamed = self.keys[first] in names.ROW_NUMBERS and table.has_header and len(self.used) > 1
        if self.keys[first] and not self._is_text(first):
            unnamed = unnamed and len(self.used) > 2 and self.counts_rows(first)
        self.row_names = first if unnamed and first == present[0] and any(cells) else None
        if self.row_names is None and table.has_header and not table.names[last := self.used[-1]]:
            self.row_names = last if len(cells) > 2 and self.counts_rows(last) else None
        others = [index for index in self.used if index != self.row_names]
        self.text = [index for index in others if self._is_text(index)]
        self.numeric = sorted(set(others) - set(self.text))
        self.species = self._species()

    def given(self, option: str) -> int | None:
        """The column that an option names, by its name or its position from 1."""
        name = getattr(self.table.options, option)
        if name is None or name.casefold() == NONE:
            return None
        titles = self.table.names
        exact = [index for index, title in enumerate(titles) if title == names.clean(name)]
        found = exact or [index for index, key in enumerate(self.keys) if key and key == names.key(name)]
        if not found and name.isdecimal() and 0 < int(name) <= len(titles):
            return int(name) - 1
        if len(found) != 1:
            known = f"The columns are {listed(titles, 12)}" if any(titles) else "Give its position, from 1"
            flag = "--" + option.replace("_", "-")
            raise InputError(
                f"There is {'more than one' if found else 'no'} column {quoted(name)} for {flag}. {known}."
            )
        return found[0]

    def named(self, keys: Sequence[str], among: Iterable[int] | None = None) -> list[int]:
        """The columns with one of these names, the best first."""
        wanted = set(keys)
        found = [index for index in (self.used if among is None else among) if self.keys[index] in wanted]
        return sorted(found, key=lambda index: keys.index(self.keys[index]))

    def candidates(self, option: str, keys: Sequence[str], among: Iterable[int] | None = None) -> list[int]:
        """The column that an option names, or without the option those with one of these names."""
        if getattr(self.table.options, option) is None:
            taken = {self.given(other) for other in self.table.options.COLUMN_OPTIONS}
            return [index for index in self.named(keys, among) if index not in taken]
        return [] if (index := self.given(option)) is None else [index]

    def unexplained(self, among: Iterable[int]) -> list[int]:
        """Those of the columns whose names do not mark them as something other than counts."""
        explained = {*names.ABOUT_ROWS, *names.SPECIES, *names.SAMPLES, *names.DATES, *names.DARWIN_CORE, "time"} - {
            "individualcount"
        }
        return [index for index in among if self.keys[index] not in explained]

    def holds_words(self) -> bool:
        return self.species is not None and self.keys[self.species] in names.WORDS

    def require_unscaled(self, columns: Sequence[int]) -> None:
        """Refuse columns of counts whose headings say that they are something else, unless the user named them."""
        if self.table.options.count_column is not None or self.table.options.layout == "incidence":
            return
        scaled = [index for index in columns if names.is_scaled(self.table.names[index])]
        # Among thousands of genes, one is called CPM.
        if scaled and len(columns) > 20 * len(scaled):
            titles = listed([self.table.names[index] for index in scaled])
            self.table.notes.caution(f"Read {titles} as raw counts. Leave out any that is not with --ignore NAME.")
        elif scaled:
            raise InputError(
                f"{self.table.title(scaled[0])}: by its name it holds proportions or scaled values; mppp needs raw "
                "counts. Leave it out with --ignore NAME, or if it does hold counts, name it with --count-column."
            )

    def is_distinct(self, *columns: int) -> bool:
        rows = [row for row in zip(*(self.cells[index] for index in columns), strict=True) if any(row)]
        return len(set(rows)) == len(rows)

    def counts_rows(self, column: int) -> bool:
        """Whether a column runs 0, 1, 2, … or 1, 2, 3, …."""
        cells = [cell for cell in self.cells[column] if not names.is_total(cell)]
        return any(cells == [str(start + row) for row in range(len(cells))] for start in (0, 1))

    def leave_out_all_but(self, kept: Collection[int | None]) -> None:
        """Note the columns that play no part."""
        spare = [
            index
            for index in self.used
            if index not in kept and not (index == self.row_names and self.counts_rows(index))
        ]
        if spare:
            titles = [self.table.names[index] or f"column {index + 1}" for index in spare]
            self.table.notes.add(f"Left out the column{'s' * (len(spare) > 1)} {listed(titles, 8)}.")

    def _is_text(self, column: int) -> bool:
        cells = self.cells[column]
        words = {cell for cell in set(cells) if is_word(cell) and not names.is_total(cell)}
        if not words:
            return False
        if (
            self.table.options.layout == "incidence"
            and all(word.casefold() in PRESENCE for word in words)
            and column != self.used[0]
        ):
            return False
        if column != self.used[0] and all(map(_QUANTITY.fullmatch, words)) and self.unexplained([column]):
            return False
        # A column of counts with a few slips stays numeric, so that the slips are reported.
        share = 1 if column == self.used[0] else 4
        return sum(cell in words for cell in cells) > share * sum(map(is_number, cells))

    def _species(self) -> int | None:
        found = self.candidates("species_column", names.SPECIES)
        if self.table.options.species_column is not None:
            return found[0] if found else None
        # Beside a taxonomy, the row names are the OTUs and "Species" is only their last rank.
        has_taxonomy = len(self.named(names.RANKS)) > 1 and not self.named(names.FEATURES + names.SAMPLES)
        if has_taxonomy and self.row_names is not None and not self.counts_rows(self.row_names):
            return self.row_names
        # Among many columns of numbers, one called "word" or "species" is just another of them.
        crowded = len(self.unexplained(self.numeric)) > 5
        numeric = set(self.numeric[1:] if crowded and not self.named(names.DARWIN_CORE) else ())
        found = [index for index in found if any(self.cells[index]) and index not in numeric]
        if found and self.keys[found[0]] not in names.FEATURES and found[0] in self.numeric:
            found = [index for index in found if index in self.text] or found
        return found[0] if found else None
