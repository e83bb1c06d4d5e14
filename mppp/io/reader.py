"""The entry points: a source in, and its data out with an account of how they were read."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import PurePath
from typing import IO, Any

from mppp.data import Accumulation, Appearances, Frequencies, Incidence, InputError, MpppWarning, Sample, Survey
from mppp.data.phrases import counted, listed, quoted
from mppp.data.record import with_name
from mppp.io.containers import files, workbooks
from mppp.io.containers.delimited import DelimitedText
from mppp.io.containers.rows import Row
from mppp.io.counts.count_matrix import CountMatrix
from mppp.io.counts.counters import matrix_from_counters
from mppp.io.counts.sample_building import Parsed, build_data, interpret_counts
from mppp.io.counts.taxonomic_ranks import EVERY_ROW
from mppp.io.formats import biom, mothur, r_objects
from mppp.io.formats.recognition import as_plain_table
from mppp.io.layouts.detection import read_table
from mppp.io.notes import Notes
from mppp.io.options import LAYOUT_DESCRIPTIONS, MATRIX_LAYOUT, Options, flag
from mppp.io.relations.sample_distances import is_sample_matrix, read_sample_matrix
from mppp.io.tables.frame_table import FrameTable
from mppp.io.tables.python_objects import as_data_frame
from mppp.io.tables.text_table import TextTable

_STARTS_WITH_PLACE = re.compile(r"(line|row|column|the header|sample|species|class)\b")


@dataclass(frozen=True)
class Reading:
    """Data, and an account of how they were read.

    Attributes:
        layout: the layout that was found or given.
        notes: what was decided and what was left out, in sentences.
        cautions: those of the notes that `mppp.read` gives as warnings.
        pooled: the columns of plots or dates across which a long table's records were added together.
    """

    data: Sample | Survey
    layout: str
    notes: tuple[str, ...]
    cautions: tuple[str, ...]
    pooled: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return "\n".join([repr(self.data), *self.notes])


def read(source: Any, **options: Any) -> Sample | Survey:
    """The sample in a file or a table, or a `Survey` if it holds several.

    The layout, encoding, separator and header are found from the content. Where two readings are plausible, an
    `InputError` names the option that settles it. `mppp.io.describe` also tells how the source was read.

    Args:
        source: a path, "-" for standard input, or an open file: delimited text, xlsx, xls, ods, BIOM, R data or a
            QIIME 2 artifact, packed or not. Or a DataFrame, Series, Counter, mapping of Counters, list, array or sparse
            matrix.
        layout: "frequencies", "abundances", "table", "long", "incidence", "incidence-counts", "log", "accumulation",
            or "units" for a wide or long table of one assemblage's sampling units.
        species_in: "rows" or "columns" of a table.
        sample: the one sample to keep.
        species_column, sample_column, count_column, unit_column, time_column, effort_column: a column's name, its
            position from 1, or "none" if there is no such column.
        ignore: names of columns, species or samples to leave out.
        missing: the count that NA stands for, and an empty count in a long table.
        header: whether the first row holds names.
        sheet: the sheet of a workbook, the file in a zip archive, or the label in a mothur table.
        rank: of a taxonomic profile, such as "genus", or the number of a level. Species by default, and "none" to
            count every row.
        encoding, separator: of a text file.
        decimal: "point" or "comma".
        effort: the effort behind each sample of counts, or each unit; 1 by default.
        units: the number of sampling units, if the source does not have them all.
        ordered: whether the units run in time or along space, and the survey will carry on past the last.
        start, end, rho, resolution, rounding: of a field log, as in `Appearances.from_log`.
        date_order: "dmy", "mdy" or "ymd".
    """
    reading = describe(source, **options)
    for caution in reading.cautions:
        warnings.warn(f"{files.display_name(source)}: {caution}", MpppWarning, stacklevel=2)
    return reading.data


def describe(source: Any, **options: Any) -> Reading:
    """Like `mppp.read`, and with an account of how the source was read."""
    known = [field.name for field in fields(Options)]
    if unknown := options.keys() - set(known):
        raise TypeError(f"There is no option {min(unknown)!r}. The options are {', '.join(known)}.")
    try:
        reading = read_source(source, Options(**options))
    except InputError as error:
        raise InputError(_with_keywords(str(error))) from None
    notes = tuple(map(_with_keywords, reading.notes))
    cautions = tuple(map(_with_keywords, reading.cautions))
    return Reading(reading.data, reading.layout, notes, cautions, reading.pooled)


def read_source(source: Any, options: Options) -> Reading:
    """The reading of a source, whose notes and errors name options only by their flags, as the command needs."""
    notes = Notes()
    try:
        layout, data = _parse_source(source, options, notes)
        _refuse_unused_options(options, layout, data)
        if options.rank not in (None, EVERY_ROW) and notes.rank is None:
            raise InputError("--rank applies to a taxonomic profile, and this is none. Leave it out.")
        summary = f"Read as {LAYOUT_DESCRIPTIONS[layout]}: {_size_in_words(data, layout)}."
        if not isinstance(data, Survey) and data.name is None and files.has_name(source):
            data = with_name(data, _without_suffixes(files.display_name(source)))
        data = select_sample(data, options.sample)
    except InputError as error:
        punctuation = ", " if _STARTS_WITH_PLACE.match(str(error)) else ": "
        raise InputError(f"{files.display_name(source)}{punctuation}{error}") from None
    return Reading(data, layout, (summary, *notes.all), tuple(notes.cautions), tuple(notes.pooled))


def select_sample(data: Sample | Survey, name: str | None) -> Sample | Survey:
    """The sample of this name, or with no name all of the data."""
    if name is None:
        return data
    if isinstance(data, Survey):
        return data[name]
    if name != data.name:
        only = f"The only sample is {quoted(data.name)}" if data.name else "It holds one sample"
        raise InputError(f"There is no sample {quoted(name)}. {only}; leave out --sample.")
    return data


def _refuse_unused_options(options: Options, layout: str, data: Sample | Survey) -> None:
    """Stop at an option that had no effect, which shows that the user expected another reading."""
    is_incidence = isinstance(data, Incidence) or (isinstance(data, Survey) and data.units is not None)
    inapplicable: list[str] = []
    if layout != "log":
        inapplicable += [option for option in options.LOG_OPTIONS if (option, layout) != ("date_order", "units")]
    if layout not in ("log", "accumulation", "units"):
        inapplicable.append("time_column")
    if layout != "units":
        inapplicable += ["ordered", "effort_column"]
    if (is_incidence and layout != "units") or isinstance(data, Appearances | Accumulation):
        inapplicable.append("effort")
    if not is_incidence:
        inapplicable += ["units", "unit_column"]
    for option in inapplicable:
        if getattr(options, option) is not None:
            raise InputError(
                f"{flag(option)} does not apply to {LAYOUT_DESCRIPTIONS[layout]}. "
                "Leave it out, or give another --layout."
            )
    if unmatched := options.unmatched_ignores():
        raise InputError(f"No column, species or sample is called {listed(unmatched)}. Correct --ignore.")


def _size_in_words(data: Sample | Survey, layout: str) -> str:
    if isinstance(data, Survey):
        species = f" and {len(data.labels):,} species" * (layout != MATRIX_LAYOUT)
        return f"{counted(len(data), 'sample')} ({listed(data.names, 3)}){species}"
    if isinstance(data, Incidence):
        return f"{data.species:,} species in {counted(data.units, 'unit')}"
    if isinstance(data, Frequencies) and data.open_from is None:
        return f"{data.species:,} species and {counted(data.individuals, 'individual')}"
    return f"{data.species:,} species"


def _without_suffixes(file_name: str) -> str:
    """The name of a file without its extension and that of its compression: "birds" for "birds.csv.gz"."""
    return PurePath(re.sub(r"\.(gz|bz2|xz|zip)$", "", file_name, flags=re.IGNORECASE)).stem


def _with_keywords(message: str) -> str:
    """A message for Python, where each option that it names by its flag is also given as a keyword."""
    keyword_of = {flag(field.name): field.name for field in fields(Options)} | {"--no-header": "header"}
    flags = re.findall(r"(?<= )--[a-z-]+", message)
    keywords = dict.fromkeys(keyword_of[each] for each in flags if each in keyword_of)
    if not keywords:
        return message
    return f"{message} (In Python: {', '.join(f'{keyword}=…' for keyword in keywords)})"


def _parse_source(source: Any, options: Options, notes: Notes) -> Parsed:
    """The data in a file or in a Python object."""
    if isinstance(source, Sample | Survey):
        raise InputError("It has been read already. Use it as it is.")
    if files.is_file(source):
        may_be_matrix = options.TAKES_AMOUNTS and files.display_name(source).endswith(".qza")
        with files.opened(source, options.sheet or ("distance-matrix.tsv" if may_be_matrix else None)) as file:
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
        return _parse_rows(workbooks.read_sheet(file, options.sheet, notes), "row", None, name, options, notes)
    if r_objects.is_r_file(first_bytes):
        return _parse_source(r_objects.read_r_object(file, options, notes), options, notes)
    if biom.is_hdf5(first_bytes):
        return _parse_matrix(biom.read_hdf5(file, options.TAKES_AMOUNTS), options, notes)
    if biom.is_json(first_bytes):
        return _parse_matrix(biom.read_json(file, options.TAKES_AMOUNTS), options, notes)
    rows = DelimitedText(file, options, notes)
    if mothur.is_compressed_count_table(first_bytes):
        return _parse_matrix(mothur.read_compressed_count_table(rows), options, notes)
    return _parse_rows(rows, "line", rows.separator, name, options, notes)


def _parse_rows(
    rows: Iterable[Row], noun: str, separator: str | None, name: str, options: Options, notes: Notes
) -> Parsed:
    if options.TAKES_AMOUNTS and options.layout is None and options.species_in is None and is_sample_matrix(rows):
        return Parsed(MATRIX_LAYOUT, read_sample_matrix(rows, separator, options, notes))
    plain_rows, settled = as_plain_table(rows, name, options, notes)
    return read_table(TextTable(plain_rows, noun, settled, notes, separator))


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
