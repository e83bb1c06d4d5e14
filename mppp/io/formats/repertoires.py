"""Immune repertoires. Each has a row per clonotype, among many columns of positions and scores that are no counts."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from mppp.data import InputError
from mppp.io.containers.rows import Row
from mppp.io.formats.tool_formats import Restated, ToolFile, ToolFormat, position
from mppp.io.text.labels import is_total
from mppp.io.text.numbers import is_missing

_SAMPLE_HEADINGS = ("repertoire_id", "sample_id", "sample_name", "sample")


def _clonotypes(signatures: Sequence[Sequence[str]], counts: Sequence[str], file: ToolFile) -> Restated | None:
    """Rows that share a `clone_id` are one clonotype, and with no counts each of them is seen once."""
    if (header := next(filter(None, (file.header(*each) for each in signatures)), None)) is None:
        return None
    line, names = header
    counts = _filled(file, header, counts) or counts
    count = None if file.options.count_column == "none" else file.column(names, "count_column", counts)
    sample = None if file.options.sample_column == "none" else file.column(names, "sample_column", _SAMPLE_HEADINGS)
    clone = file.column(names, "species_column", ["clone_id"])
    if _filled(file, header, ["cell_id"]) and file.options.count_column is None:
        return _cells(file, header, clone, sample)
    if count is None and clone is None:
        raise InputError("No column counts the clonotypes. Give --count-column, or name them with --species-column.")

    def records() -> Iterator[Row]:
        yield line, ["clonotype", "count" if count is None else names[count], "sample"]
        for number, row in file.below(line, max(count or 0, sample or 0, clone or 0) + 1):
            if is_total(row[0]):
                file.notes.add(f"Left out the totals in line {number}.")
                continue
            name = ("" if clone is None else row[clone]) or f"line {number}"
            yield number, [name, "1" if count is None else row[count], "" if sample is None else row[sample]]

    return _as_records(records, sample)


def _cells(file: ToolFile, header: tuple[int, list[str]], clone: int | None, sample: int | None) -> Restated:
    """A single cell has a row for each chain, and the counts there are of its transcripts. It is one individual."""
    line, names = header
    if clone is None:
        raise InputError("Its rows are chains of single cells. Name the column of their clones with --species-column.")
    cell = position(names, "cell_id")
    file.notes.add("Counted each cell once, however many chains it has.")

    def records() -> Iterator[Row]:
        yield line, ["clonotype", "count", "sample"]
        seen = set()
        for number, row in file.below(line, max(cell, clone, sample or 0) + 1):
            if (found := (row[cell], row[clone], "" if sample is None else row[sample])) not in seen:
                seen.add(found)
                yield number, [row[clone], "1", found[-1]]

    return _as_records(records, sample)


def _filled(file: ToolFile, header: tuple[int, list[str]], wanted: Sequence[str]) -> list[str]:
    """Those of the headings that have a value in the first rows. A schema's optional columns are often left empty."""
    line, names = header
    places = {name: place for name in wanted if (place := position(names, name)) is not None}
    rows = [row for number, row in file.head if number > line]
    return [name for name, i in places.items() if any(not is_missing(row[i]) for row in rows if len(row) > i)]


def _as_records(records: Callable[[], Iterator[Row]], sample: int | None) -> Restated:
    def without_samples() -> Iterator[Row]:
        return ((number, row[:2]) for number, row in records())

    settings = {"header": True, "species_column": "1", "count_column": "2"}
    settings["sample_column"] = "none" if sample is None else "3"
    return Restated(without_samples if sample is None else records, settings, {"layout": "long"})


REPERTOIRES = tuple(
    ToolFormat(name, partial(_clonotypes, signatures, counts))
    for name, signatures, counts in (
        ("an AIRR table", [("sequence_id", "v_call", "j_call")], ["umi_count", "duplicate_count"]),
        (
            "MiXCR's clones",
            [("cloneId", "cloneFraction"), ("cloneId", "readFraction")],
            ["uniqueMoleculeCount", "cloneCount", "readCount"],
        ),
        ("VDJtools' table", [("count", "freq", "cdr3nt", "cdr3aa")], ["count"]),
        ("immunarch's table", [("Clones", "Proportion", "CDR3.nt"), ("Clones", "Proportion", "CDR3.aa")], ["Clones"]),
        (
            "immunoSEQ's table",
            [("nucleotide", "aminoAcid"), ("rearrangement", "amino_acid")],
            ["templates", "count (templates/reads)", "count (templates)", "count (reads)", "seq_reads", "count"],
        ),
    )
)
