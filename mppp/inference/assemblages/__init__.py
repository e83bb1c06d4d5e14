"""The one assemblage that a sample came from, as against the process that could have made it.

Given a sample and draws of the rate measure, `species_rates` draws a rate for every species, seen or not, and gives
their Hill numbers. `rate_measures` puts any family's rate measure on a grid for it.
"""
