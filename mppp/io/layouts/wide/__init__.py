"""Tables of species by samples, either way round.

`wide_table` reads the columns that `wide_columns` picks, drops the totals that `margins` finds, and turns the count
matrix the way that `orientation` says.
"""
