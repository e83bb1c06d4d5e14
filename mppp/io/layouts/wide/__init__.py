"""Tables of species by samples, either way round.

`wide_table` reads the columns that `wide_columns` picks, drops the totals that `margins` finds, and turns the count
matrix the way that `orientation` says. `marks` tells a table of presence, and `decoys` stops at numbers that are no
counts.
"""
