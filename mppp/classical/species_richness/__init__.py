"""How many species, and how much branch length or functional distance, did a sample miss?

`richness_formulas` has Chao1, ACE, the jackknives and their kin, and `unseen_estimates` evaluates them with their
variances. `length_bound` and `distance_bound` give the bounds on PD and FAD, from the patterns in `detection_patterns`,
as the `LowerBound` of `lower_bounds`. `richness_table` puts all of these in one table. `ratio_extrapolation` stands
apart, with the estimator of Li and Li.
"""
