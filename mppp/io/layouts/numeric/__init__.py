"""Layouts of one or two series of numbers, with no names of species.

`paired_columns` finds series that run down a table, and `paired_rows` those that run across it. Both go by the headings
and by the `trends` of the numbers. One series is an `abundance_list`. Two are a `frequency_table` or an
accumulation curve, once `data_rows` has left out their totals.
"""
