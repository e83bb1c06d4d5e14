"""Whether groups of samples differ in diversity. docs/groups.md gives the method and its checks.

A `study_design` matches samples to their covariates. Each sample's diversity is measured at a common `footing`, and
regressed on them in the `scatter_model`. `group_contrasts` reads the ratios between groups off its draws.
"""

from mppp.inference.groups.group_contrasts import compare_groups

__all__ = ["compare_groups"]
