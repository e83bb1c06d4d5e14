"""Taylor coefficients of any order: `poles` and `contour` for a product of poles, and `cauchy` for any function."""
