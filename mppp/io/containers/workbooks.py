"""The sheets of xlsx, xls and ods workbooks as rows of cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any
from xml.etree import ElementTree

from mppp.data import InputError
from mppp.io import limits
from mppp.io.containers.delimited import Row
from mppp.io.containers.files import whole
from mppp.io.notes import Notes, listed, quoted
from mppp.io.tables.column import cell_text
from mppp.io.text.numbers import is_number

MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CELL = re.compile(rb'<(?:\w+:)?c\s(?=[^<>]*?\br=["\']([A-Z]{1,3})(\d{1,9})["\'])([^<>]*)(?<!/)>')
_UNCOMPUTED = re.compile(rb"<f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>")


class Sheet:
    """The rows of one sheet."""

    def __init__(self, sheet: Any, faults: dict[tuple[int, int], str]) -> None:
        self._sheet, self._patches = sheet, dict[int, dict[int, str]]()
        for (row, column), text in faults.items():
            self._patches.setdefault(row, {})[column] = text

    def __iter__(self) -> Iterator[Row]:
        if self._sheet.start is None:
            return
        left = self._sheet.start[1]
        for index, values in enumerate(self._sheet.iter_rows()):
            row = [""] * (self._sheet.end[1] + 1 - len(values)) + [cell_text(value) for value in values]
            for column, text in self._patches.get(index, {}).items():
                row += [""] * (column + 1 - len(row))
                row[column] = text
            yield index + 1, row[left:]

    def has_table(self) -> bool:
        """Whether it looks like data, and not like a page of remarks."""
        rows = [row for (_, row), _ in zip(self, range(200), strict=False) if any(row)]
        numeric = [sum(map(is_number, row)) for row in rows]
        repeats = any(
            len(set(column) - {""}) < len(list(filter(None, column))) - 1 for column in zip(*rows, strict=False)
        )
        return sum(numeric) > 2 or sum(map(bool, numeric)) >= max(2, len(rows) - 1) or repeats


def sheet_of(file: IO[bytes], wanted: str | None, notes: Notes) -> Sheet:
    """The sheet named, or else the only one that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    content = io.BytesIO(whole(file))
    try:
        parts = _parts(content)
        content.seek(0)
        book = CalamineWorkbook.from_filelike(content)
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            titles = [title for title in book.sheet_names if title.strip().casefold() == wanted.strip().casefold()]
        sheets = {}
        for title in titles:
            faults = _inspect(zipfile.ZipFile(content).read(parts[title])) if title in parts else {}
            sheet = Sheet(book.get_sheet_by_name(title), faults)
            if len(titles) == 1 or sheet.has_table():
                sheets[title] = sheet
            if len(sheets) > 1:
                break
    except (CalamineError, ElementTree.ParseError, KeyError) as error:
        raise InputError(f"It cannot be read as a workbook ({error}). Save it again, as xlsx or CSV.") from None
    if len(sheets) != 1:
        raise InputError(f"Its sheets are {listed(book.sheet_names, 12)}. Choose one with --sheet NAME.")
    ((title, sheet),) = sheets.items()
    if len(book.sheet_names) > 1 and wanted is None:
        notes.add(f"Read the sheet {quoted(title)}, and not {listed([s for s in book.sheet_names if s != title])}.")
    return sheet


def _parts(content: IO[bytes]) -> dict[str, str]:
    """The file inside an xlsx archive that holds each sheet."""
    if not zipfile.is_zipfile(content):
        return {}
    archive = zipfile.ZipFile(content)
    limits.require(sum(entry.file_size for entry in archive.infolist()), limits.DOCUMENT_BYTES, "bytes of cells")
    if "content.xml" in archive.namelist():
        _inspect_ods(archive.read("content.xml"))
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: "xl/" + link.attrib["Target"].lstrip("/").removeprefix("xl/") for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {s.attrib["name"]: targets[link] for s in sheets for key, link in s.items() if key.endswith("}id")}


def _inspect(xml: bytes) -> dict[tuple[int, int], str]:
    """The cells of an xlsx sheet that hold an error or a formula with no value, which Calamine gives as empty.

    Calamine also allocates the whole rectangle that the cells span, and aborts the process if it cannot.
    """
    faults, letters, height = {}, set(), 0
    for match in _CELL.finditer(xml):
        letters.add(match[1])
        height = max(height, int(match[2]))
        if b't="e"' in match[3]:
            shown = re.match(rb"(?:<f.*?)?<v>([^<]*)", xml[match.end() : match.end() + 2000])
            faults[int(match[2]) - 1, _position(match[1])] = shown[1].decode(errors="replace") if shown else "#ERROR!"
        elif _UNCOMPUTED.match(xml, match.end()) and b't="str"' not in match[3]:
            faults[int(match[2]) - 1, _position(match[1])] = "#UNCOMPUTED FORMULA!"
    limits.require(height * (max(map(_position, letters), default=0) + 1), limits.SHEET_CELLS, "cells in a sheet")
    return faults


def _inspect_ods(xml: bytes) -> None:
    """The same two checks for ods, where a cell or a row can be marked as repeated."""
    for sheet in re.split(rb"<table:table\s", xml)[1:]:
        height = width = row = column = repeats = 0
        for match in re.finditer(rb"<table:(?:covered-)?table-(row|cell)(?=[\s/>])([^<>]*)>", sheet):
            repeated = re.search(rb'-repeated="(\d{1,18})', match[2])
            step = int(repeated[1]) if repeated else 1
            if match[1] == b"row":
                row, column, repeats = row + repeats, 0, step
                continue
            column += step
            if b"value-type" in match[2]:
                height, width = row + repeats, max(width, column)
            if b'value-type="error"' in match[2]:
                raise InputError(f"row {row + 1}, column {column}: a formula gives an error. Correct or clear it.")
        limits.require(height * width, limits.SHEET_CELLS, "cells in a sheet")


def _position(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1
