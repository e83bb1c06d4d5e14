"""The way from a source to its data."""

import os
import re
import warnings
from dataclasses import dataclass, fields
from pathlib import PurePath
from typing import IO, Any

from mppp.data import (
    Accumulation,
    Appearances,
    Frequencies,
    Incidence,
    InputError,
    MpppWarning,
    Sample,
    Survey,
)
from mppp.io.containers import files, workbooks
from mppp.io.containers.delimited import Delimited
from mppp.io.counts.sample_building import Matrix, Result, build, without_ignored
from mppp.io.formats import biom
from mppp.io.layouts.detection import read_table
from mppp.io.layouts.wide.wide_table import read_matrix
from mppp.io.notes import Notes, counted, listed, quoted
from mppp.io.options import MEANINGS, Options, flag
from mppp.io.tables.frame_table import as_table, as_tallies
from mppp.io.tables.text_table import TextTable


@dataclass(frozen=True)
class Reading:
    """Data, and an account of how they were read.

    Attributes:
        layout: the layout that was found or given.
        notes: what was decided and what was left out, in sentences.
        cautions: those of the notes that `mppp.read` gives as warnings.
    """

    data: Sample | Survey
    layout: str
    notes: tuple[str, ...]
    cautions: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join([repr(self.data), *self.notes])


def read(source: Any, **options: Any) -> Sample | Survey:
    """The sample in a file or a table, or a `Survey` if it holds several.

    The layout, encoding, separator and header are found from the content. Where two readings are plausible, an
    `InputError` names the option that settles it. `mppp.io.describe` also tells how the source was read.

    Args:
        source: a path, "-" for standard input, or an open file: delimited text, xlsx, xls, ods, BIOM or a QIIME 2
            artifact, packed or not. Or a DataFrame, Series, Counter, mapping of Counters, list, array or sparse matrix.
        layout: "frequencies", "abundances", "table", "long", "incidence", "incidence-counts", "log" or "accumulation".
        species_in: "rows" or "columns" of a table.
        sample: the one sample to keep.
        species_column, sample_column, count_column, unit_column, time_column: a column's name, its position from 1,
            or "none" if there is no such column.
        ignore: names of columns, species or samples to leave out.
        missing: the count that NA stands for, and an empty count in a long table.
        header: whether the first row holds names.
        sheet: the sheet of a workbook, the file in a zip archive, or the label in a mothur table.
        encoding, separator: of a text file.
        decimal: "point" or "comma".
        effort: the effort behind each sample of counts; 1 by default.
        units: the number of sampling units behind incidence counts.
        start, end, rho, resolution, rounding: of a field log, as in `Appearances.from_log`.
        date_order: "dmy", "mdy" or "ymd".
    """
    reading = describe(source, **options)
    for caution in reading.cautions:
        warnings.warn(f"{files.title(source)}: {caution}", MpppWarning, stacklevel=2)
    return reading.data


def describe(source: Any, **options: Any) -> Reading:
    """Like `mppp.read`, and with an account of how the source was read."""
    known = [field.name for field in fields(Options)]
    if unknown := options.keys() - set(known):
        raise TypeError(f"There is no option {min(unknown)!r}. The options are {', '.join(known)}.")
    try:
        reading = interpret(source, Options(**options))
    except InputError as error:
        raise InputError(_as_keywords(str(error))) from None
    notes, cautions = (tuple(map(_as_keywords, texts)) for texts in (reading.notes, reading.cautions))
    return Reading(reading.data, reading.layout, notes, cautions)


def interpret(source: Any, options: Options) -> Reading:
    """Like `describe`, with options spelled as the command spells them."""
    notes = Notes()
    try:
        layout, data = _read(source, options, notes)
        _require_used(options, layout, data)
        summary = f"Read as {MEANINGS[layout]}: {_size(data)}."
        if not isinstance(data, Survey) and data.name is None and files.has_name(source):
            data._set(name=_stem(files.title(source)))
        data = choose(data, options.sample)
    except InputError as error:
        message, title = str(error), files.title(source)
        placed = re.match(r"(line|row|column|the header|sample|species|class)\b", message)
        raise InputError(f"{title}{', ' if placed else ': '}{message}") from None
    return Reading(data, layout, (summary, *notes.all), tuple(notes.cautions))


def choose(data: Sample | Survey, sample: str | None) -> Sample | Survey:
    if isinstance(data, Survey):
        return data if sample is None else data[sample]
    if sample not in (None, data.name):
        only = f"The only sample is {quoted(data.name)}" if data.name else "It holds one sample"
        raise InputError(f"There is no sample {quoted(sample or '')}. {only}; leave out --sample.")
    return data


def _is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or (hasattr(source, "read") and not hasattr(source, "shape"))


def _read(source: Any, options: Options, notes: Notes) -> Result:
    if isinstance(source, Sample | Survey):
        raise InputError("It has been read already. Use it as it is.")
    if _is_file(source):
        with files.opened(source, options.sheet) as file:
            return _read_file(file, options, notes)
    if hasattr(type(source), "tocoo") and source.ndim == 2:
        if options.species_in is None:
            raise InputError(
                f"The species could be the {source.shape[0]:,} rows or the {source.shape[1]:,} columns. "
                "Say which, with --species-in rows or --species-in columns."
            )
        table = source.T if options.species_in == "rows" else source
        return read_matrix(Matrix.checked(table, None, None), options, notes)
    if options.layout is None and options.units is None and (tallies := as_tallies(source)) is not None:
        layout = "abundances" if tallies.counts.shape[0] == 1 else "table"
        return layout, build(without_ignored(tallies, options, notes), options)
    return read_table(as_table(source.toarray() if hasattr(type(source), "tocoo") else source, options, notes))


def _read_file(file: IO[bytes], options: Options, notes: Notes) -> Result:
    start = files.peek(file)
    if start.startswith(workbooks.MAGIC):
        return read_table(TextTable(workbooks.sheet_of(file, options.sheet, notes), "row", options, notes))
    if start.startswith(biom.HDF5):
        return read_matrix(biom.from_hdf5(file), options, notes)
    if biom.JSON.match(start):
        return read_matrix(biom.from_json(file), options, notes)
    rows = Delimited(file, options, notes)
    if start.startswith(biom.MOTHUR):
        return read_matrix(biom.from_mothur(rows), options, notes)
    return read_table(TextTable(rows, "line", options, notes, rows.separator))


def _require_used(options: Options, layout: str, data: Sample | Survey) -> None:
    """An option that had no effect shows that the user expected another reading."""
    incidence = isinstance(data, Incidence) or (isinstance(data, Survey) and data.units is not None)
    unused = [] if layout == "log" else list(options.LOG_OPTIONS)
    unused += [] if layout in ("log", "accumulation") else ["time_column"]
    unused += ["effort"] if incidence or isinstance(data, Appearances | Accumulation) else []
    unused += [] if incidence else ["units", "unit_column"]
    for option in unused:
        if getattr(options, option) is not None:
            raise InputError(
                f"{flag(option)} does not apply to {MEANINGS[layout]}. Leave it out, or give another --layout."
            )
    if unmet := options.never_ignored():
        raise InputError(f"No column, species or sample is called {listed(unmet)}. Correct --ignore.")


def _size(data: Sample | Survey) -> str:
    if isinstance(data, Survey):
        return f"{counted(len(data), 'sample')} ({listed(data.names, 3)}) and {len(data.labels):,} species"
    if isinstance(data, Incidence):
        return f"{data.species:,} species in {counted(data.units, 'unit')}"
    if isinstance(data, Frequencies) and data.open_from is None:
        return f"{data.species:,} species and {counted(data.individuals, 'individual')}"
    return f"{data.species:,} species"


def _stem(name: str) -> str:
    return PurePath(re.sub(r"\.(gz|bz2|xz|zip)$", "", name, flags=re.IGNORECASE)).stem


def _as_keywords(message: str) -> str:
    """A message for Python, where each option that it names by its flag is also given as a keyword."""
    named = {flag(field.name): field.name for field in fields(Options)} | {"--no-header": "header"}
    keywords = dict.fromkeys(named[found] for found in re.findall(r"(?<= )--[a-z-]+", message) if found in named)
    return f"{message} (In Python: {', '.join(f'{keyword}=…' for keyword in keywords)})" if keywords else message
