"""The accumulation curve and its derivatives, estimated with no model (Li and Li, sections 4 and 6).

Each estimate is a weighted sum of the independent Poisson frequencies, which gives its variance too. Effort is in the
sample's own unit.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln, ndtri, xlog1py

from mppp.data import Frequencies, InputError, UndeterminedError, as_frequencies
from mppp.data.checks import Floats, confidence_level, finite_numbers, whole_number
from mppp.data.result_tables import tidy

_POINTS = 101


def accumulation(data: Any, effort: Any = None, level: float = 0.95) -> pd.DataFrame:
    """The expected number of species at each effort: Σ fₖ(1 − (1 − t/t₀)ᵏ).

    Up to the sample's effort t₀ this is the rarefaction curve, and up to 2t₀ that of Good and Toulmin (1956). Past
    that the series diverges. The band is for the expected curve, so it does not close at t₀.
    """
    sample = _closed(data, "the accumulation curve")
    t = _efforts(sample, effort, 2)
    share = t[:, None] / sample.effort
    weights = np.where(
        share < 1, -np.expm1(xlog1py(sample.counts, -np.minimum(share, 1))), 1 - (1 - share) ** sample.counts
    )
    return _band(t, weights @ sample.frequencies, np.sqrt(weights**2 @ sample.frequencies), level, floor=0)


def derivative(data: Any, order: int = 1, effort: Any = None, level: float = 0.95) -> pd.DataFrame:
    """The unbiased estimate (4.6) of the derivative ψ⁽ʲ⁾ of the curve, with its sign, up to the sample's effort."""
    sample, order = _closed(data, "the curve's derivatives"), whole_number(order, "order")
    t = _efforts(sample, effort, 1)
    logs = _log_weights(sample, order, t)
    if logs.max() > 300:
        raise InputError(f"The derivative of order {order} is too large to represent. Ask for a lower order.")
    weights = np.exp(logs)
    return _band(t, (-1) ** (order + 1) * weights @ sample.frequencies, np.sqrt(weights**2 @ sample.frequencies), level)


def derivative_ratio(data: Any, order: int = 1, effort: Any = None, level: float = 0.95) -> pd.DataFrame:
    """The D1/D2 curve −ψ′/ψ″, or with `order=2` the D2/D3 curve, with its pointwise band.

    Under LDR1 the D1/D2 curve is the line b + ct. A slope above 1 at its right end points to infinite richness.
    """
    sample, order = _closed(data, "the derivative ratio"), whole_number(order, "order")
    if sample.counts[-1] <= order:
        raise UndeterminedError(f"The D{order}/D{order + 1} curve needs a species seen more than {order} time(s).")
    t = _efforts(sample, effort, 1)
    logs = np.stack([_log_weights(sample, order, t), _log_weights(sample, order + 1, t)])
    # A common factor cancels, and without it both sums underflow when all counts are large.
    top = logs.max(axis=(0, 2))[:, None]
    upper, lower = np.exp(logs - np.where(np.isfinite(top), top, 0))
    above, below = upper @ sample.frequencies, lower @ sample.frequencies
    known = below > 1e-150
    ratio = above / np.where(known, below, 1)
    error = np.sqrt((upper - ratio[:, None] * lower) ** 2 @ sample.frequencies) / np.where(known, below, 1)
    note = np.where(known, "", f"Too few species were seen {order + 1} times or a little more to estimate this.")
    return _band(t, np.where(known, ratio, np.nan), np.where(known, error, np.nan), level, floor=0, note=note)


def diagnostics(data: Any, effort: Any = None, level: float = 0.95) -> pd.DataFrame:
    """The five graphical checks of Li and Li. Under the family that `check` names, `estimate` is a straight line in x.

    | check | x | estimate |
    |---|---|---|
    | poisson | t | log ψ′ |
    | geometric | t | ψ′^(−½) |
    | logseries | t | 1/ψ′ |
    | powerlaw | log t | log ψ′ |
    | loglog | log t | log ψ, the usual but less sensitive check of the power law |

    Efforts at which a curve is infinite are left out.
    """
    slope = derivative(data, 1, effort)
    curve = accumulation(data, slope["effort"])
    tables = []
    for check, source, power, logarithmic in [
        ("poisson", slope, 0, False),
        ("geometric", slope, -0.5, False),
        ("logseries", slope, -1, False),
        ("powerlaw", slope, 0, True),
        ("loglog", curve, 0, True),
    ]:
        rows = source[(source["estimate"] > 1e-100) & ((source["effort"] > 0) | (not logarithmic))]
        t, value, error = (rows[column].to_numpy() for column in ("effort", "estimate", "se"))
        y = value**power if power else np.log(value)
        table = _band(t, y, (-power * y if power else 1) * error / value, level)
        tables.append(table.assign(check=check, x=np.log(t) if logarithmic else t))
    return pd.concat(tables, ignore_index=True)[["check", "effort", "x", "estimate", "se", "lower", "upper"]]


def _closed(data: Any, wanted: str) -> Frequencies:
    sample = as_frequencies(data, wanted.capitalize())
    sample.require_closed(wanted)
    return sample


def _efforts(sample: Frequencies, effort: Any, most: int) -> Floats:
    if effort is None:
        return np.linspace(0, sample.effort, _POINTS)
    t = finite_numbers(np.atleast_1d(effort), lambda index: "effort")
    if t.size == 0 or not ((t >= 0) & (t <= most * sample.effort)).all():
        raise InputError(f"effort must lie between 0 and {most * sample.effort:g} here. To go further, fit a model.")
    return t


def _log_weights(sample: Frequencies, order: int, t: Floats) -> Floats:
    """log of k!/(k − j)! · (1 − t/t₀)ᵏ⁻ʲ/t₀ʲ, a row per effort and a column per count."""
    k = np.maximum(sample.counts, order).astype(float)
    falling = sum(np.log(k - i) for i in range(order)) if order < 50 else gammaln(k + 1) - gammaln(k - order + 1)
    logs = falling + xlog1py(k - order, -t[:, None] / sample.effort) - order * np.log(sample.effort)
    return np.where(sample.counts >= order, logs, -np.inf)


def _band(t: Floats, value: Floats, error: Floats, level: float, floor: float = -np.inf, **more: Any) -> pd.DataFrame:
    reach = ndtri((1 + confidence_level(level)) / 2) * error
    columns = {"estimate": value, "se": error, "lower": np.maximum(value - reach, floor), "upper": value + reach}
    return tidy({"effort": t} | columns | more)
