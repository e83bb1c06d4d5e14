"""A forecast put to the test on the sample itself."""

from typing import Any

import numpy as np
import pandas as pd

from mppp import classical
from mppp.data import Frequencies, InputError, as_frequencies
from mppp.data.checks import positive_efforts, random_generator, whole_number
from mppp.data.progress import progress
from mppp.data.result_tables import tidy
from mppp.inference.forecasting import Request
from mppp.models.model import HEAD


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
    effort, replicates, least = (
        positive_efforts(effort),
        whole_number(replicates, "replicates"),
        whole_number(min_count, "min_count"),
    )
    if (effort <= 1).any():
        raise InputError("A backtest needs efforts above 1, such as 2 and 10: the multiples to forecast over.")
    request = Request.of("multiples", None, least, level, rng)
    truth, rows = int(sample.frequencies[sample.counts >= least].sum()), []
    with progress("Backtest", effort.size * replicates) as advance:
        for t in effort:
            trials = []
            for _ in range(replicates):
                if part := thinned(sample, 1 / t, rng, least):
                    species = request.outlook(part).species(np.array([t]))[:, 0]
                    trials.append([part.species, *species, classical.extrapolate(part, t, 0)["species"].iloc[0]])
                advance(1)
            rows.append({"effort": t, "truth": truth} | _scores(np.array(trials), truth, replicates))
    columns = ["effort", "truth", "thinned", "forecast", "error", "covered", "chao1", "chao1_error", "note"]
    return tidy(pd.DataFrame(rows, columns=columns))


def thinned(sample: Frequencies, share: float, rng: np.random.Generator, least: int = 1) -> Frequencies | None:
    """What a share of the effort would have found, with counts above `HEAD` in an open class. None if it is empty."""
    from scipy.stats import binom

    chances = binom.pmf(np.arange(HEAD + 1), sample.counts[:, None], share) * (1 - 1e-13)
    species = rng.multinomial(sample.frequencies, np.pad(chances, ((0, 0), (0, 1)))).sum(0)[least:]
    classes = [*range(least, HEAD + 1), f"{HEAD + 1}+"]
    return Frequencies(dict(zip(classes, species.tolist(), strict=True))) if species.any() else None


def _scores(trials: Any, truth: int, replicates: int) -> dict[str, Any]:
    empty = replicates - len(trials)
    note = {"note": f"{empty} of {replicates} thinned samples were empty." if empty else ""}
    if not len(trials):
        return note
    seen, species, lower, upper, chao1 = trials.T
    error, chao1_error = np.abs(np.log(np.stack([species, chao1]) / truth)).mean(1)
    scores = {"forecast": species.mean(), "error": error, "covered": ((lower <= truth) & (truth <= upper)).mean()}
    return {"thinned": seen.mean(), "chao1": chao1.mean(), "chao1_error": chao1_error} | scores | note
