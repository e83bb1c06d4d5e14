"""A table of cells: its header and first rows at hand, and the rest read in one pass when it is known what to keep."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mppp.data.phrases import quoted
from mppp.io.notes import Notes
from mppp.io.options import Options
from mppp.io.tables.column import Column
from mppp.io.tables.number_columns import NumberParser

# The head of a table has about this many rows or cells, whichever comes first.
HEAD_ROWS = 1000
HEAD_CELLS = 1_000_000


@dataclass(frozen=True)
class SparseCells:
    """The cells that are not 0, in some columns of a table with `height` rows.

    `cells[i]` is in row `rows[i]`, and in the `columns[i]`-th of those columns.
    """

    cells: Column
    rows: Any
    columns: Any
    height: int


class Table(ABC):
    """What the layouts need of a table.

    Attributes:
        names: the columns' names, empty where they have none.
        has_header: whether the names came from the source.
        head: the first rows of data, all as wide as `names`. The layout is decided by these alone.
        fits_in_head: whether `head` is all of the data.
        parser: reads its columns as numbers.
    """

    names: list[str]
    has_header: bool
    head: list[list[str]]
    fits_in_head: bool

    def __init__(self, options: Options, notes: Notes, separator: str | None = None) -> None:
        self.options = options
        self.notes = notes
        self.parser = NumberParser(options, notes, separator)

    @abstractmethod
    def scan(self, dense: Sequence[int], sparse: Sequence[int] = ()) -> tuple[list[Column], SparseCells]:
        """Read every row, keeping the `dense` columns in full and the cells of the `sparse` ones that are not 0."""

    @abstractmethod
    def row_place(self, row: int) -> str:
        """Where a row of data is, such as "line 14". Beyond `head`, this is known once the table has been scanned."""

    def read_columns(self, *indices: int) -> list[Column]:
        """These columns in full."""
        columns, _ = self.scan(indices)
        return columns

    def column_place(self, column: int) -> str:
        """Where a column is: `column "Site B"`, or `column 3` if it has no name."""
        return f"column {quoted(self.names[column]) if self.names[column] else column + 1}"

    def cell_place(self, row: int, column: int) -> str:
        """Where a cell is. The only column of a table goes without saying."""
        if len(self.names) > 1:
            return f"{self.row_place(row)}, {self.column_place(column)}"
        return self.row_place(row)

    def name_or_position(self, column: int) -> str:
        """What an option can call a column: its name, or else its position from 1."""
        return self.names[column] or str(column + 1)

    def _dense_column(self, index: int, codes: Any, levels: list[str]) -> Column:
        return Column(codes, levels, lambda row: self.cell_place(row, index))

    def _sparse_cells(
        self, sparse: Sequence[int], rows: Any, columns: Any, codes: Any, levels: list[str], height: int
    ) -> SparseCells:
        cells = Column(codes, levels, lambda index: self.cell_place(rows[index], sparse[columns[index]]))
        return SparseCells(cells, rows, columns, height)
