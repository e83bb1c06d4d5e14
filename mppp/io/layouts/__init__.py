"""From a table of cells to data.

`detection` tells the layout, or stops where two are plausible, and passes the table to one of three families:
`numeric` for bare lists, frequency tables and accumulation curves, `wide` for tables of species by samples, and
`records` for tables with a row per record. A survey in sampling `units` is either of the last two.
"""
