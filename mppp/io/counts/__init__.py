"""From counts by sample and species to validated data.

Formats, layouts and `counters` each make a `count_matrix`. `sample_building` decides whether it holds abundances or
incidence, and makes the sample or the survey. `species_labels` gives each species one name and one column,
and `taxonomic_ranks` keeps taxa that contain one another from being added up.
"""
