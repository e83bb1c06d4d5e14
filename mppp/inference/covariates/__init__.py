"""From a sheet of covariates to the columns of a regression, for every model of many samples.

A `formula` names the terms, `participants` are the samples that have a value of each, and `terms` crosses the columns
of the `variables` into a design matrix.
"""
