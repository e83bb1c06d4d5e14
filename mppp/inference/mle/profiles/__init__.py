"""A fit's uncertainty, from the shape of its likelihood.

`profile_likelihood` gives the drop of the log-likelihood around an optimum. `standard_errors` uses its curvature there,
and `profile_intervals` follows it out to the edge of a confidence region. Both are asked for one of the
`reported_quantities`.
"""
