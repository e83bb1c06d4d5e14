"""From what a caller passes to the arrays that the estimators work on.

A `sample_set` holds the tallies of one sample or many, matches their species by name and lays out the result table.
In the other `dimensions`, a sample's `species_counts` become those of a tree's `clades` or of `functional_groups`.
"""
