"""The sheets of xlsx, xls and ods workbooks as rows of cells."""

import io
import struct
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any
from xml.etree import ElementTree

from mppp.data import InputError
from mppp.data.phrases import listed, quoted
from mppp.io.containers import sheet_xml
from mppp.io.containers.compression import ZIP_SIGNATURE
from mppp.io.containers.files import read_whole
from mppp.io.containers.rows import Row
from mppp.io.notes import Notes
from mppp.io.text.cell_text import cell_text
from mppp.io.text.numbers import is_number

_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def is_workbook(first_bytes: bytes) -> bool:
    """Whether an unpacked file is a workbook. Any other zip archive has been replaced by its table by then."""
    return first_bytes.startswith((ZIP_SIGNATURE, _XLS_SIGNATURE))


class Sheet:
    """The rows of one sheet. `error_cells` has the text, by row and column, of cells that Calamine gives as empty."""

    def __init__(self, sheet: Any, error_cells: dict[tuple[int, int], str]) -> None:
        self._sheet = sheet
        self._errors_by_row: dict[int, dict[int, str]] = {}
        for (row, column), text in error_cells.items():
            self._errors_by_row.setdefault(row, {})[column] = text

    def __iter__(self) -> Iterator[Row]:
        if self._sheet.start is None:
            return
        first_column = self._sheet.start[1]
        for index, values in enumerate(self._sheet.iter_rows()):
            row = [""] * (self._sheet.end[1] + 1 - len(values)) + [cell_text(value) for value in values]
            for column, text in self._errors_by_row.get(index, {}).items():
                row += [""] * (column + 1 - len(row))
                row[column] = text
            yield index + 1, row[first_column:]

    def has_table(self) -> bool:
        """Whether the sheet looks like data and not like remarks: it has several numbers, or a column that repeats."""
        rows = [row for _, row in islice(self, 200) if any(row)]
        numbers_per_row = [sum(map(is_number, row)) for row in rows]
        rows_with_numbers = sum(map(bool, numbers_per_row))
        if sum(numbers_per_row) > 2 or rows_with_numbers >= max(2, len(rows) - 1):
            return True
        columns = ([cell for cell in column if cell] for column in zip(*rows, strict=False))
        return any(len(cells) - len(set(cells)) > 1 for cells in columns)


def _xls_error_cells(content: bytes, title: str) -> dict[tuple[int, int], str]:
    import xlrd

    try:
        sheet = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True).sheet_by_name(title)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, AssertionError, IndexError, struct.error) as error:
        raise InputError(f"It cannot be checked for error cells ({error}). Save it again, as xlsx or CSV.") from None
    return {
        (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#ERROR!")
        for row in range(sheet.nrows)
        for column, kind in enumerate(sheet.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }


def read_sheet(file: IO[bytes], wanted: str | None, notes: Notes) -> Sheet:
    """The sheet named, or else the only one that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    content = io.BytesIO(read_whole(file))
    try:
        sheet_xml.check_archive(content)
        paths = sheet_xml.xlsx_sheet_paths(content)
        content.seek(0)
        book = CalamineWorkbook.from_filelike(content)
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            titles = [title for title in book.sheet_names if title.strip().casefold() == wanted.strip().casefold()]
        sheets = {}
        for title in titles:
            errors = sheet_xml.check_xlsx_sheet(zipfile.ZipFile(content).read(paths[title])) if title in paths else {}
            if content.getbuffer()[:4] == _XLS_SIGNATURE:
                errors = _xls_error_cells(content.getvalue(), title)
            sheet = Sheet(book.get_sheet_by_name(title), errors)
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
        others = [other for other in book.sheet_names if other != title]
        notes.add(f"Read the sheet {quoted(title)}, and not {listed(others)}.")
    return sheet
