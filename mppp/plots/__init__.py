"""Figures. Each function draws on the axes `ax`, or on new ones, and returns them.

There is a module for each kind of result. They draw what they are given, in one `style`, and those that take a table
share `table_marks`.
"""

from mppp.plots.design_plots import design
from mppp.plots.diagnostic_plots import derivative_ratio, diagnostic
from mppp.plots.diversity_plots import hill_profile, rank_abundance, rarefaction
from mppp.plots.fit_plots import accumulation, frequencies, predictive
from mppp.plots.forecast_plots import forecast
from mppp.plots.group_plots import contrasts
from mppp.plots.ordination_plots import ordination
from mppp.plots.similarity_plots import similarity

__all__ = [
    "accumulation",
    "contrasts",
    "derivative_ratio",
    "design",
    "diagnostic",
    "forecast",
    "frequencies",
    "hill_profile",
    "ordination",
    "predictive",
    "rank_abundance",
    "rarefaction",
    "similarity",
]
