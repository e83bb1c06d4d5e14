"""A forecast put to the test on the sample itself."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mppp import classical
from mppp.data import Frequencies, InputError, as_frequencies
from mppp.data.checks import MAX_REPLICATES, positive_efforts, random_generator, whole_number
from mppp.data.progress import progress
from mppp.data.result_tables import tidy
from mppp.engine.execution import split_range
from mppp.inference.forecasting.forecast_curve import ForecastCurve
from mppp.inference.forecasting.forecast_options import ForecastOptions
from mppp.models.shape import MAX_SMALL_COUNT

_SAMPLES_PER_CHUNK = 64
_COLUMNS = ["effort", "truth", "thinned", "forecast", "error", "covered", "chao1", "chao1_error", "note"]


class _Trial(NamedTuple):
    thinned_species: float
    forecast: float
    lower: float
    upper: float
    toward_chao1: float


def backtest(
    data: Any, effort: Any = (2, 10), replicates: int = 20, *, min_count: int = 1, level: float = 0.95, seed: Any = 0
) -> pd.DataFrame:
    """Thin the sample to 1/`effort` of its size, forecast back to its full size, and compare with what it holds.

    A row per effort gives means over the replicates: the species in the thinned sample; the forecast, its error
    |log(forecast/truth)| and how often its interval `covered` the truth; and the same for the extrapolation toward
    Chao1 that iNEXT uses. With `min_count`, the thinned samples are filtered as the sample was.
    """
    sample, rng = as_frequencies(data, "A backtest"), random_generator(seed)
    sample.require_closed("how it would look thinned")
    effort, replicates = positive_efforts(effort), whole_number(replicates, "replicates", 1, MAX_REPLICATES)
    min_count = whole_number(min_count, "min_count")
    if (effort <= 1).any():
        raise InputError("A backtest needs efforts above 1, such as 2 and 10: the multiples to forecast over.")
    options = ForecastOptions.checked(min_count=min_count, level=level, seed=rng)
    truth, rows = int(sample.frequencies[sample.counts >= min_count].sum()), []
    with progress("Backtest", effort.size * replicates) as advance:
        for multiple in effort:
            trials = []
            for chunk in split_range(replicates, _SAMPLES_PER_CHUNK):
                thinned = [each for _ in chunk if (each := thin(sample, 1 / multiple, rng, min_count))]
                curves = options.curves([options.checked_sample(each) for each in thinned])
                trials += [_trial(curve, multiple) for curve in curves]
                advance(len(chunk))
            empty = replicates - len(trials)
            note = f"{empty} of {replicates} thinned samples were empty." if empty else ""
            rows.append({"effort": multiple, "truth": truth, "note": note} | (_scores(trials, truth) if trials else {}))
    return tidy(pd.DataFrame(rows, columns=_COLUMNS))


def thin(sample: Frequencies, share: float, rng: np.random.Generator, min_count: int = 1) -> Frequencies | None:
    """What a share of the effort would have found, with the large counts in an open class. None if it is empty."""
    from scipy.stats import binom

    # The last column takes whatever probability is left, which rounding must not make negative.
    probabilities = binom.pmf(np.arange(MAX_SMALL_COUNT + 1), sample.counts[:, None], share) * (1 - 1e-13)
    species = rng.multinomial(sample.frequencies, np.pad(probabilities, ((0, 0), (0, 1)))).sum(0)[min_count:]
    classes = [*range(min_count, MAX_SMALL_COUNT + 1), f"{MAX_SMALL_COUNT + 1}+"]
    return Frequencies(dict(zip(classes, species.tolist(), strict=True))) if species.any() else None


def _trial(curve: ForecastCurve, multiple: float) -> _Trial:
    (forecast,), (lower,), (upper,) = curve.species(np.array([multiple]))
    toward_chao1 = classical.extrapolate(curve.sample, multiple, order=0)["species"].iloc[0]
    return _Trial(curve.sample.species, forecast, lower, upper, toward_chao1)


def _scores(trials: list[_Trial], truth: int) -> dict[str, Any]:
    thinned, forecast, lower, upper, toward_chao1 = np.array(trials).T
    error, chao1_error = np.abs(np.log(np.stack([forecast, toward_chao1]) / truth)).mean(1)
    return {
        "thinned": thinned.mean(),
        "forecast": forecast.mean(),
        "error": error,
        "covered": ((lower <= truth) & (truth <= upper)).mean(),
        "chao1": toward_chao1.mean(),
        "chao1_error": chao1_error,
    }
