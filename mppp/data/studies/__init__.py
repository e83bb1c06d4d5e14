"""A `study` is a survey with what is known of its samples and species.

Its covariates are the `sample_rows` of a sheet, and its `taxonomy` gives each species' lineage.
"""
