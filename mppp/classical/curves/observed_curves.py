"""What an observed accumulation curve says with no likelihood (Li and Li, section 11 and appendix O)."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from mppp.data import Accumulation, Appearances, InputError, UndeterminedError, as_sample
from mppp.data.checks import Floats, confidence_level, positive_efforts
from mppp.data.result_tables import tidy


def power_law(data: Any, effort: Any) -> pd.DataFrame:
    """The maximum-likelihood power law n(t/t₀)ᶻ from first-appearance times rᵢ: z = min(n/Σ log(t₀/rᵢ), 1).

    A rounded time counts as the middle of its span. `mppp.fit(data, "powerlaw")` allows for rounding exactly.
    """
    sample, t = as_sample(data), positive_efforts(effort)
    if not isinstance(sample, Appearances) or sample.rho != 1:
        raise InputError('The closed form needs first-appearance times (rho = 1). Use mppp.fit(data, "powerlaw").')
    waits = np.log(2 * sample.effort / (sample.earliest + sample.latest)).sum()
    exponent = sample.species / max(waits, sample.species)
    return pd.DataFrame(
        {"effort": t, "species": sample.species * (t / sample.effort) ** exponent, "exponent": exponent}
    )


def accumulation_band(data: Any, level: float = 0.95) -> pd.DataFrame:
    """The share of the species seen by each effort, with a band that holds all of ψ(t)/ψ(t₀) at once.

    Its half-width is √(log(2/α)/2n), from the inequality of Dvoretzky, Kiefer and Wolfowitz with Massart's constant.
    """
    t, totals = _points(data)
    share, reach = totals / totals[-1], np.sqrt(np.log(2 / (1 - confidence_level(level))) / (2 * totals[-1]))
    return pd.DataFrame(
        {"effort": t, "share": share, "lower": np.maximum(share - reach, 0), "upper": np.minimum(share + reach, 1)}
    )


def curve_fit(data: Any, family: Literal["powerlaw", "logseries", "geometric"], effort: Any) -> pd.DataFrame:
    """The traditional least-squares line through a curve, read off at each effort.

    The regressions are log n on log t for "powerlaw", n on log t for "logseries", and 1/n on 1/t for "geometric".
    They treat the points as independent, which they are not, so they give no interval.
    """
    lines: dict[str, Any] = {
        "powerlaw": (np.log, np.log, np.exp),
        "logseries": (np.log, np.asarray, np.asarray),
        "geometric": (np.reciprocal, np.reciprocal, np.reciprocal),
    }
    if family not in lines:
        raise InputError(f"There is no least-squares method for {family!r}. Choose from {', '.join(lines)}.")
    (along, up, back), (t, totals), wanted = lines[family], _points(data), positive_efforts(effort)
    x, y = along(t[totals > 0]), up(totals[totals > 0])
    if x.size < 2:
        raise UndeterminedError("One point cannot determine a line. Give the curve at more efforts.")
    line = y.mean() + (along(wanted) - x.mean()) * ((x - x.mean()) @ y / ((x - x.mean()) ** 2).sum())
    valid = (line > 0) | (family == "powerlaw")
    table = {"effort": wanted, "species": back(np.where(valid, line, np.nan))}
    note = np.where(valid, "", "The fitted line gives no positive number of species at this effort.")
    return tidy(table | {"note": note})


def _points(data: Any) -> tuple[Floats, Floats]:
    sample = as_sample(data)
    if isinstance(sample, Accumulation):
        return sample.efforts, sample.totals.astype(float)
    if not isinstance(sample, Appearances) or sample.rho != 1:
        raise InputError("This needs an observed curve: an Accumulation, or Appearances with rho = 1.")
    t = np.unique(np.append(sample.latest, sample.effort))
    return t, np.searchsorted(sample.latest, t, side="right").astype(float)
