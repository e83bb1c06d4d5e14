"""Sending each kind of source to the code that reads it."""

from typing import IO, Any

from mppp.data import InputError, Sample, Survey
from mppp.io.containers import files, workbooks
from mppp.io.containers.delimited import DelimitedText
from mppp.io.counts.count_matrix import CountMatrix
from mppp.io.counts.counters import matrix_from_counters
from mppp.io.counts.sample_building import Parsed, build_data, interpret_counts
from mppp.io.formats import biom, mothur, r_objects
from mppp.io.formats.recognition import as_plain_table
from mppp.io.layouts.detection import read_table
from mppp.io.notes import Notes
from mppp.io.options import Options, flag
from mppp.io.tables.frame_table import FrameTable
from mppp.io.tables.python_objects import as_data_frame
from mppp.io.tables.text_table import TextTable


def parse_source(source: Any, options: Options, notes: Notes) -> Parsed:
    """The data in a file or in a Python object."""
    if isinstance(source, Sample | Survey):
        raise InputError("It has been read already. Use it as it is.")
    if files.is_file(source):
        with files.opened(source, options.sheet) as file:
            return _parse_file(file, files.display_name(source), options, notes)
    is_sparse = hasattr(type(source), "tocoo")
    if is_sparse and source.ndim == 2:
        return _parse_matrix(_from_sparse(source, options), options, notes)
    if options.layout is None and options.units is None and (matrix := matrix_from_counters(source)) is not None:
        layout = "abundances" if matrix.counts.shape[0] == 1 else "table"
        return Parsed(layout, build_data(matrix.without_ignored(options, notes), options))
    frame = as_data_frame(source.toarray() if is_sparse else source, options)
    return read_table(FrameTable(frame, options, notes))


def _parse_file(file: IO[bytes], name: str, options: Options, notes: Notes) -> Parsed:
    """The data in an unpacked file. Its first bytes tell a workbook or a known format from any other text."""
    first_bytes = files.peek(file)
    if workbooks.is_workbook(first_bytes):
        plain_rows, settled = as_plain_table(workbooks.read_sheet(file, options.sheet, notes), name, options, notes)
        return read_table(TextTable(plain_rows, "row", settled, notes))
    if r_objects.is_r_file(first_bytes):
        return parse_source(r_objects.read_r_object(file, options, notes), options, notes)
    if biom.is_hdf5(first_bytes):
        return _parse_matrix(biom.read_hdf5(file), options, notes)
    if biom.is_json(first_bytes):
        return _parse_matrix(biom.read_json(file), options, notes)
    rows = DelimitedText(file, options, notes)
    if mothur.is_compressed_count_table(first_bytes):
        return _parse_matrix(mothur.read_compressed_count_table(rows), options, notes)
    plain_rows, settled = as_plain_table(rows, name, options, notes)
    return read_table(TextTable(plain_rows, "line", settled, notes, rows.separator))


def _from_sparse(array: Any, options: Options) -> CountMatrix:
    """The counts in a SciPy sparse matrix, which has no names to tell which way round it is."""
    if options.species_in is None:
        raise InputError(
            f"The species could be the {array.shape[0]:,} rows or the {array.shape[1]:,} columns. "
            "Say which, with --species-in rows or --species-in columns."
        )
    return CountMatrix.from_unchecked(array.T if options.species_in == "rows" else array, None, None)


def _parse_matrix(matrix: CountMatrix, options: Options, notes: Notes) -> Parsed:
    """The data in a source whose samples and species are known without looking for a layout."""
    if options.layout not in (None, "table", "abundances", "incidence", "incidence-counts", "units"):
        raise InputError(f"It is a table of samples and species, and cannot be read with --layout {options.layout}.")
    if options.layout == "units" and (columns := [each for each in options.COLUMN_OPTIONS if getattr(options, each)]):
        raise InputError(f"It has no columns but its units, so {flag(columns[0])} does not apply. Leave it out.")
    return interpret_counts(matrix.without_ignored(options, notes), "table", options, notes, may_be_incidence=True)
