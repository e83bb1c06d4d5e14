"""What a tool's format supplies, and the plain tables that it can restate its rows as."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from mppp.data import InputError
from mppp.data.phrases import listed, quoted
from mppp.io.containers.rows import Row, Rows
from mppp.io.notes import Notes
from mppp.io.options import Options
from mppp.io.text import headings

_MAX_COLUMNS_SEARCHED = 50_000


class ToolFile(NamedTuple):
    rows: Iterable[Row]
    """They can be iterated again."""
    head: Rows
    """The first that are not blank, with their cells stripped."""
    name: str
    options: Options
    notes: Notes

    def header(self, *required: str) -> tuple[int, list[str]] | None:
        """The first of the top rows that has all these headings, whatever their case and punctuation."""
        wanted = set(map(_key, required))
        top_rows = ((number, row) for number, row in self.head[:20] if len(row) <= _MAX_COLUMNS_SEARCHED)
        return next(((number, row) for number, row in top_rows if wanted <= set(map(_key, row))), None)

    def below(self, line: int, width: int) -> Iterator[Row]:
        """The rows after a line, without blank ones and comments. Each must have so many cells."""
        for number, row in self.rows:
            if number > line and any(map(str.strip, row)) and not row[0].startswith("#"):
                if len(row) < width:
                    raise InputError(
                        f"line {number}: it has {len(row)} of {width} cells. Remove the line if it is no data, or "
                        "export the file again."
                    )
                yield number, [cell.strip() for cell in row]

    def column(self, names: Sequence[str], option: str, usual: Iterable[str]) -> int | None:
        """The column that an option gives, or else the first with one of the usual headings."""
        if (given := getattr(self.options, option)) is None:
            return next((place for name in usual if (place := position(names, name)) is not None), None)
        if (place := names.index(given) if given in names else position(names, given)) is not None:
            return place
        if given.isdecimal() and 0 < int(given) <= len(names):
            return int(given) - 1
        raise InputError(f"There is no column {quoted(given)}. The columns are {listed(list(names), 12)}.")


def position(names: Sequence[str], heading: str) -> Any:
    """Where a heading first is among these, or None."""
    return next((place for place, name in enumerate(names) if _key(name) == _key(heading)), None)


def _key(heading: str) -> tuple[bool, str]:
    """A heading in a comment is another heading."""
    return heading.startswith("#"), headings.key(heading)


@dataclass(frozen=True)
class Restated:
    """Rows that are made anew at each pass, and how to read them.

    Attributes:
        settings: options that the format settles, whatever the user gave.
        defaults: options that hold where the user gave none.
    """

    make_rows: Callable[[], Iterable[Row]]
    settings: dict[str, Any]
    defaults: dict[str, Any]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.make_rows())


class ToolFormat(NamedTuple):
    name: str
    restate: Callable[[ToolFile], Restated | None]
    """Gives None for a file of another format."""


def species_table(samples: Sequence[str], make_rows: Callable[[], Iterable[Row]]) -> Restated:
    """Rows of a species' name and then its count in each sample."""

    def with_header() -> Iterator[Row]:
        yield 0, ["species", *samples]
        yield from make_rows()

    settings = {"header": True, "species_in": "rows", "count_column": None}
    return Restated(with_header, settings, {"layout": "table"})
