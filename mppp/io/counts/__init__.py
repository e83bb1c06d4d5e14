"""From counts by sample and species to validated data.

Formats, layouts and `counters` each make a `count_matrix`. `sample_building` decides whether it holds abundances or
incidence, and makes the sample or the survey. `duplicate_names` merges the species that are named more than once.
"""
