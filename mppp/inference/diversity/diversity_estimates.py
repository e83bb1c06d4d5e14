"""One estimate of each Hill number of the assemblage that was sampled."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mppp.data import Incidence, UndeterminedError
from mppp.data.checks import Floats, hill_orders
from mppp.data.results.result_tables import tidy
from mppp.engine.execution import Execution
from mppp.inference.diversity.fitted_assemblage import FittedAssemblage
from mppp.inference.diversity.higher_orders import hill_band
from mppp.inference.diversity.richness_limits import richness_band
from mppp.inference.forecasting.cautions import singleton_cautions, warn_of_singletons
from mppp.inference.forecasting.forecast_options import ForecastOptions
from mppp.inference.likelihood.count_window import CountWindow
from mppp.inference.many_samples import JointFit

THIN_COVERAGE = 0.7
NO_UPPER_LIMIT = (
    "The lower limit is the firm figure. The sample sets no upper limit, and the estimate is what a million times the "
    "effort would find if its trend went on."
)
OF_INCIDENCES = "This is the diversity of the species' chances of being in a unit."
UNCOUNTED_COMMON_SPECIES = (
    "The common species were not counted, so diversity rests on the tails of LDR1 and the lognormal, and is rough."
)


def diversity(
    data: Any, q: Any = (0, 1, 2), min_count: int = 1, level: float = 0.95, seed: Any = 0, *, device: Any = None
) -> pd.DataFrame:
    """The Hill numbers of the assemblage that was sampled, its unseen species included.

    The table has a row per order: `q`, `estimate`, `lower`, `upper` and `note`. Order 0 is richness, which no forecast
    passes and which has no upper limit. Order 1 is exp(Shannon's entropy), and order 2 is 1/Simpson's index.

    Args:
        data: a sample, or a list, array or Series of abundances. A `Survey` gives rows for each of its samples.
        q: any orders from 0 up.
        min_count: believe only the classes from this count up. Give 2 if singletons were removed, or may be errors.
        device: as in `fit_many`.
    """
    options = ForecastOptions.checked(min_count=min_count, level=level, seed=seed)
    fit = JointFit(options.checked_sample, partial(FittedAssemblage.of_each, options))
    table = fit.tabulate(partial(hill_table, hill_orders(q)), data, Execution(device))
    warn_of_singletons(table)
    return table


def hill_table(q: Floats, assemblage: FittedAssemblage) -> pd.DataFrame:
    """The table of one sample."""
    sample, min_count = assemblage.curve.sample, assemblage.curve.min_count
    if not CountWindow(min_count).trusted_species(sample):
        raise UndeterminedError(f"No species was seen {min_count} times or more. Lower min_count.")
    values, richness = np.full((3, q.size), np.nan), richness_band(assemblage)
    values[:, q == 0], note_above_zero = richness, _note_above_order_zero(assemblage)
    if (q > 0).any():
        try:
            # No order passes richness.
            estimate, lower, upper = hill_band(assemblage, q[q > 0])
            values[:, q > 0] = np.minimum(estimate, richness.estimate), np.minimum(lower, richness.estimate), upper
        except UndeterminedError as error:
            note_above_zero = str(error)
    cautions = [*thin_sample_caution(assemblage), *singleton_cautions(assemblage.curve)]
    notes = [" ".join([note_above_zero if order else NO_UPPER_LIMIT, *cautions]).strip() for order in q]
    return tidy({"q": q, "estimate": values[0], "lower": values[1], "upper": values[2], "note": notes})


def thin_sample_caution(assemblage: FittedAssemblage) -> list[str]:
    if (coverage := assemblage.coverage) is None or coverage >= THIN_COVERAGE:
        return []
    return [
        f"The sample is thin: its coverage is {np.floor(100 * coverage):.0f}%, and below {THIN_COVERAGE:.0%} diversity "
        "rests largely on species that were not seen. Quote the interval, and not the estimate alone."
    ]


def _note_above_order_zero(assemblage: FittedAssemblage) -> str:
    if assemblage.rate_fit is None:
        return UNCOUNTED_COMMON_SPECIES
    return OF_INCIDENCES if isinstance(assemblage.curve.sample, Incidence) else ""
