"""What would a smaller or larger sample show? Rarefaction and extrapolation.

`hill_by_size` and `coverage_by_size` give the expected values at any size, with the help of `whole_sizes`, and
`analytic_variance` gives the variance of expected richness. `diversity_curves` and `species_area` tabulate these at the
points of `curve_grids`, and `additional_effort` inverts the extrapolation. `evenness_indices` are read off the curves
at one coverage, and `rarefaction` gives them under a filter, as `item_rarefaction` and `filtered_items` do
for trees and traits. `observed_curves` stands apart, for data
that are themselves an accumulation curve.
"""
