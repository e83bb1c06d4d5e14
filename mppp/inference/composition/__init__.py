"""How samples differ in what they hold. docs/composition.md gives the method and its checks.

The `communities` that take part are measured by one of the `indices`, which gives their `dissimilarities`. Those at a
common size are means over all `subsamples`, found from the `shared_individuals` or the `shared_species` that two are
expected to have. The matrix is drawn by its `principal_coordinates`. For each term of a formula, `strata` finds the
units that may be exchanged, `permutations` exchanges them, and `permanova` tests it. `analysis.composition` runs these.
"""
