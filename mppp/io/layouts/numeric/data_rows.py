"""Which rows of a frequency table or an accumulation curve hold data."""

from mppp.data import InputError
from mppp.data.phrases import quoted
from mppp.io.tables.column import Column, first_true
from mppp.io.tables.table import Table
from mppp.io.text.labels import clean_name, is_total


def select_data_rows(table: Table, labels: Column, values: Column) -> tuple[Column, Column]:
    """The two columns without the rows that are empty, or whose label is a total or is to be ignored."""
    labels = labels.map(clean_name)
    is_left_out = labels.mask(lambda text: is_total(text) or table.options.ignores(text))
    if (index := first_true(is_left_out)) is not None:
        table.notes.add(f"Left out {quoted(labels[index])}.")
    keep = ~is_left_out & (labels.filled() | values.mask(str.strip))
    if not keep.any():
        raise InputError("It has no rows of data. Give a table of counts.")
    return labels.select(keep), values.select(keep)
