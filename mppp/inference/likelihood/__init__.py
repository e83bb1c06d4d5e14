"""Every type of sample as independent Poisson numbers of species in cells.

With n species seen in a cell, μ expected in it and M expected in all cells, the log-likelihood is Σ n log μ − M.

- `poisson` sorts the species within a `count_window` into the kinds of `cells`, or into `incidences`.
- `expected` fills the same cells, on `time_grids`, from a model, which is how replicates are simulated.
- `condensing` moves many cells onto a few.
- A `batch` holds many samples, as `ragged_cells`. The optimiser gets their `profiled_loss` from `batch_objective` or,
  for a nonparametric family, from the matrix products of `mixture`.
"""
