"""Checks on the XML inside xlsx and ods workbooks, before Calamine reads them.

Calamine gives a cell with an error, or a formula with no saved value, as empty, which would count as 0. It also
allocates the whole rectangle that the cells span, and aborts the process if it cannot.
"""

import re
import zipfile
from typing import IO
from xml.etree import ElementTree

from mppp.data import InputError
from mppp.io import limits

_XLSX_CELL = re.compile(rb'<(?:\w+:)?c\s(?=[^<>]*?\br=["\']([A-Z]{1,3})(\d{1,9})["\'])([^<>]*)(?<!/)>')
_UNNUMBERED_ERROR = re.compile(rb'<(?:\w+:)?c\s(?![^<>]*?\br=)[^<>]*?\bt=["\']e["\']')
_UNCOMPUTED_FORMULA = re.compile(rb"<f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>")
_ODS_ROW_OR_CELL = re.compile(rb"<table:(?:covered-)?table-(row|cell)(?=[\s/>])([^<>]*)>")


def check_archive(workbook: IO[bytes]) -> None:
    """Refuse a zipped workbook that is too large, and an ods workbook with an error in any sheet."""
    if not zipfile.is_zipfile(workbook):
        return
    archive = zipfile.ZipFile(workbook)
    limits.require(sum(entry.file_size for entry in archive.infolist()), limits.DOCUMENT_BYTES, "bytes of cells")
    if "content.xml" in archive.namelist():
        for sheet in re.split(rb"<table:table\s", archive.read("content.xml"))[1:]:
            _check_ods_sheet(sheet)


def xlsx_sheet_paths(workbook: IO[bytes]) -> dict[str, str]:
    """The path inside an xlsx archive of each sheet, by its name. Empty for other kinds of workbook."""
    if not zipfile.is_zipfile(workbook):
        return {}
    archive = zipfile.ZipFile(workbook)
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.attrib["Id"]: "xl/" + link.attrib["Target"].lstrip("/").removeprefix("xl/") for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {
        sheet.attrib["name"]: paths[link_id]
        for sheet in sheets
        for attribute, link_id in sheet.items()
        if attribute.endswith("}id")
    }


def check_xlsx_sheet(xml: bytes) -> dict[tuple[int, int], str]:
    """Refuse a sheet that spans too many cells, and return the text of its error cells by row and column from 0."""
    if unnumbered := _UNNUMBERED_ERROR.search(xml):
        row = len(re.findall(rb"<(?:\w+:)?row\b", xml[: unnumbered.start()]))
        raise InputError(f"row {row}: a formula gives an error. Correct or clear it.")
    error_cells = {}
    column_letters = set()
    height = 0
    for cell in _XLSX_CELL.finditer(xml):
        letters, row_number, attributes = cell.groups()
        column_letters.add(letters)
        height = max(height, int(row_number))
        if b't="e"' in attributes or b"t='e'" in attributes:
            shown = re.match(rb"(?:<f.*?)?<v>([^<]*)", xml[cell.end() : cell.end() + 2000])
            text = shown[1].decode(errors="replace") if shown else "#ERROR!"
        elif _UNCOMPUTED_FORMULA.match(xml, cell.end()) and b't="str"' not in attributes:
            text = "#UNCOMPUTED FORMULA!"
        else:
            continue
        error_cells[int(row_number) - 1, _column_index(letters)] = text
    width = max(map(_column_index, column_letters), default=0) + 1
    limits.require(height * width, limits.SHEET_CELLS, "cells in a sheet")
    return error_cells


def _check_ods_sheet(xml: bytes) -> None:
    """Refuse a sheet that has an error cell or spans too many cells. A row or a cell can be marked as repeated."""
    height = width = 0
    row = column = row_repeats = 0
    for element in _ODS_ROW_OR_CELL.finditer(xml):
        kind, attributes = element.groups()
        repeated = re.search(rb'-repeated="(\d{1,18})', attributes)
        repeats = int(repeated[1]) if repeated else 1
        if kind == b"row":
            row += row_repeats
            row_repeats = repeats
            column = 0
            continue
        column += repeats
        if b"value-type" in attributes:
            height = row + row_repeats
            width = max(width, column)
        if b'value-type="error"' in attributes:
            raise InputError(f"row {row + 1}, column {column}: a formula gives an error. Correct or clear it.")
    limits.require(height * width, limits.SHEET_CELLS, "cells in a sheet")


def _column_index(letters: bytes) -> int:
    """The position from 0 of a column that a spreadsheet calls A, B, …, AA."""
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1
