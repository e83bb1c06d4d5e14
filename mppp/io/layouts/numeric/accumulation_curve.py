"""Accumulation curves: the running total of species at increasing efforts."""

from mppp.data import Accumulation, InputError
from mppp.io.counts.sample_building import Parsed
from mppp.io.layouts.numeric.data_rows import select_data_rows
from mppp.io.tables.column import Column, first_true
from mppp.io.tables.table import Table
from mppp.io.text.numbers import is_missing


def read_accumulation(table: Table, efforts: Column, totals: Column, name: str | None = None) -> Parsed:
    """The curve on which `totals[i]` species had been seen by `efforts[i]`."""
    efforts, totals = select_data_rows(table, efforts, totals)
    if (index := first_true(totals.mask(is_missing))) is not None:
        raise InputError(f"{totals.place(index)}: the number of species is missing. Fill it in or remove the row.")
    effort_values = table.parser.reals(efforts, "an effort")
    species = table.parser.counts(totals)
    return Parsed("accumulation", Accumulation(effort_values, species, name=name, place=efforts.place))
