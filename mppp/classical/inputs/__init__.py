"""From what a caller passes to the arrays that the estimators work on.

A `sample_set` holds the tallies of one sample or many, matches their species by name and lays out the result table.
`clades` turns a tree and the counts of species into the counts of branches.
"""
