"""Maximum likelihood.

`search` finds the optimum of each sample in a batch, and `estimates` turns optima into models and their statistics.
`fitting` does this for one sample, `comparison` for several families and `many_fits` and `many_comparisons` for
many samples.

A fit's uncertainty comes from its `profiles` or from the `bootstrap`, and its check from `goodness_of_fit`. Simulated
replicates go through `refitting`, which tries a Chebyshev `surrogate` first.
"""
