"""Immune repertoires. Each has a row per clonotype, among many columns of positions and scores that are no counts."""

from collections.abc import Iterator, Sequence
from functools import partial

from mppp.data import InputError
from mppp.io.containers.rows import Row
from mppp.io.formats.tool_formats import Restated, ToolFile, ToolFormat
from mppp.io.text.labels import is_total

_SAMPLE_HEADINGS = ("repertoire_id", "sample_id", "sample_name", "sample")


def _clonotypes(signatures: Sequence[Sequence[str]], counts: Sequence[str], file: ToolFile) -> Restated | None:
    """Rows that share a `clone_id` are one clonotype, and with no counts each of them is seen once."""
    if (header := next(filter(None, (file.header(*each) for each in signatures)), None)) is None:
        return None
    line, names = header
    count = None if file.options.count_column == "none" else file.column(names, "count_column", counts)
    sample = None if file.options.sample_column == "none" else file.column(names, "sample_column", _SAMPLE_HEADINGS)
    clone = file.column(names, "species_column", ["clone_id"])
    if count is None and clone is None:
        raise InputError("No column counts the clonotypes. Give --count-column, or name them with --species-column.")

    def records() -> Iterator[Row]:
        yield 0, ["clonotype", "count" if count is None else names[count], "sample"]
        for number, row in file.below(line, max(count or 0, sample or 0, clone or 0) + 1):
            if is_total(row[0]):
                file.notes.add(f"Left out the totals in line {number}.")
                continue
            name = ("" if clone is None else row[clone]) or f"line {number}"
            yield number, [name, "1" if count is None else row[count], "" if sample is None else row[sample]]

    def without_samples() -> Iterator[Row]:
        return ((number, row[:2]) for number, row in records())

    settings = {"header": True, "species_column": "1", "count_column": "2"}
    settings["sample_column"] = "none" if sample is None else "3"
    return Restated(without_samples if sample is None else records, settings, {"layout": "long"})


REPERTOIRES = tuple(
    ToolFormat(name, partial(_clonotypes, signatures, counts))
    for name, signatures, counts in (
        ("an AIRR table", [("sequence_id", "v_call", "j_call")], ["duplicate_count", "umi_count"]),
        (
            "MiXCR's clones",
            [("cloneId", "cloneFraction"), ("cloneId", "readFraction")],
            ["uniqueMoleculeCount", "cloneCount", "readCount"],
        ),
        ("immunarch's table", [("Clones", "Proportion", "CDR3.nt"), ("Clones", "Proportion", "CDR3.aa")], ["Clones"]),
        (
            "immunoSEQ's table",
            [("nucleotide", "aminoAcid"), ("rearrangement", "amino_acid")],
            ["templates", "count (templates/reads)", "count (templates)", "count (reads)", "seq_reads", "count"],
        ),
    )
)
