"""One estimate of each Hill number of the assemblage that was sampled."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mppp.data import Incidence, UndeterminedError
from mppp.data.checks import Floats, hill_orders
from mppp.data.results.cautions import Caution, Code, in_words, warn_of
from mppp.data.results.result_tables import tidy
from mppp.engine.execution import Execution
from mppp.inference.diversity.fitted_assemblage import FittedAssemblage
from mppp.inference.diversity.higher_orders import hill_band
from mppp.inference.forecasting.cautions import singleton_cautions, singleton_summary
from mppp.inference.forecasting.forecast_curve import MAX_MULTIPLE, Band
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
        data: a sample, or a list, array or Series of abundances. A `Survey`, or a list or dictionary of
            samples, gives rows for each.
        q: any orders from 0 up.
        min_count: believe only the classes from this count up. Give 2 if singletons were removed, or may be errors.
        device: as in `fit_many`.
    """
    options = ForecastOptions.checked(min_count=min_count, level=level, seed=seed)
    fit = JointFit(options.checked_sample, partial(FittedAssemblage.of_each, options), singleton_cautions_of)
    result = fit.tabulate(partial(hill_table, hill_orders(q)), data, Execution(device))
    warn_of(singleton_summary(result))
    return result.table


def hill_table(q: Floats, assemblage: FittedAssemblage) -> pd.DataFrame:
    """The table of one sample."""
    sample, min_count = assemblage.curve.sample, assemblage.curve.min_count
    if not CountWindow(min_count).trusted_species(sample):
        raise UndeterminedError(f"No species was seen {min_count} times or more. Lower min_count.")
    values, richness = np.full((3, q.size), np.nan), _richness_band(assemblage)
    values[:, q == 0], note_above_zero = richness, _note_above_order_zero(assemblage)
    if (q > 0).any():
        try:
            # No order passes richness.
            estimate, lower, upper = hill_band(assemblage, q[q > 0])
            values[:, q > 0] = np.minimum(estimate, richness.estimate), np.minimum(lower, richness.estimate), upper
        except UndeterminedError as error:
            note_above_zero = str(error)
    cautions = in_words([*thin_sample_caution(assemblage), *singleton_cautions_of(assemblage)])
    notes = [" ".join([note_above_zero if order else NO_UPPER_LIMIT, cautions]).strip() for order in q]
    return tidy({"q": q, "estimate": values[0], "lower": values[1], "upper": values[2], "note": notes})


def _richness_band(assemblage: FittedAssemblage) -> Band:
    """The forecast's furthest value, above the lower limit of its nearest. Chao's bound raises either if it can.

    Species can be so rare that no survey would meet them, so no sample sets an upper limit (Mao and Lindsay 2007).
    The lower limits of far forecasts lean on the long tail that real assemblages have, and a finite one lacks.
    """
    curve = assemblage.curve
    # Untrusted classes have to be extrapolated to already.
    nearest = curve.species(np.array([2.0 if curve.min_count == 1 else 1.0]))
    estimate, lower = curve.estimated_species(np.array([MAX_MULTIPLE])), nearest.lower
    if chao := assemblage.chao_bound:
        estimate, lower = np.maximum(estimate, chao.estimate), np.maximum(lower, chao.lower)
    return Band(np.ceil(estimate), np.floor(lower), np.full(1, np.inf))


def singleton_cautions_of(assemblage: FittedAssemblage) -> list[Caution]:
    return singleton_cautions(assemblage.curve)


def thin_sample_caution(assemblage: FittedAssemblage) -> list[Caution]:
    if (coverage := assemblage.coverage) is None or coverage >= THIN_COVERAGE:
        return []
    text = (
        f"The sample is thin: its coverage is {np.floor(100 * coverage):.0f}%, and below {THIN_COVERAGE:.0%} diversity "
        "rests largely on species that were not seen. Quote the interval, and not the estimate alone."
    )
    return [Caution(Code.THIN_SAMPLE, text)]


def _note_above_order_zero(assemblage: FittedAssemblage) -> str:
    if assemblage.rate_fit is None:
        return UNCOUNTED_COMMON_SPECIES
    return OF_INCIDENCES if isinstance(assemblage.curve.sample, Incidence) else ""
