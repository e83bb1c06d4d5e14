"""Which family could have given this sample? The nonparametric checks of Li and Li.

`curve_derivatives` estimates the accumulation curve and its derivatives from the frequencies. `graphical_checks`
transforms those so that each family gives a straight line. `homogeneity` tests the assumption behind Chao1.
`lowest_counts` tells whether a table was denoised.
"""
