"""From what a caller passes to the arrays that the estimators work on.

`gathering` turns a sample, a survey, or a list or dictionary of samples into a `SampleSet`. That class, in
`sample_set`, holds their tallies, matches their species by name and lays out the result table. `clades` turns a tree
and the counts of species into the counts of branches.
"""
