"""Surveys in sampling units, which are read only where --layout units asks for them.

`unit_columns` finds the columns that describe a unit. `long_units` and `wide_units` each make a matrix with a row per
unit, and `unit_rows` puts those in their `unit_order` and parts them among the samples.
"""
