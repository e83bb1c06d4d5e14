"""From a sample and a family to estimates with their uncertainty.

`likelihood` sorts a sample into Poisson cells, and three methods build on it: `mle`, `bayes` and `forecasting`.
Between the two lies what the methods share: `quantities` of many models at once, `targets` that name those quantities,
the `assemblages` that a sample leaves open, summaries of `draws`, and `many_samples`, which runs any method over a
survey. `diversity` and `groups` build on the methods in turn.
"""

from mppp.inference.forecasting.backtesting import backtest
from mppp.inference.forecasting.forecasts import forecast
from mppp.inference.forecasting.required_effort import effort_needed
from mppp.inference.likelihood.poisson import log_likelihood
from mppp.inference.mle.bootstrap import Bootstrap
from mppp.inference.mle.comparison import compare
from mppp.inference.mle.fitting import Fit, fit
from mppp.inference.mle.goodness_of_fit import GoodnessOfFit
from mppp.inference.mle.many_fits import fit_many

__all__ = [
    "Bootstrap",
    "Fit",
    "GoodnessOfFit",
    "backtest",
    "compare",
    "effort_needed",
    "fit",
    "fit_many",
    "forecast",
    "log_likelihood",
]
