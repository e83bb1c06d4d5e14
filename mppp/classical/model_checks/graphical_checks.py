"""Transformations of the accumulation curve that are straight under one family each (Li and Li, section 6)."""

from typing import Any

import numpy as np
import pandas as pd

from mppp.classical.model_checks.curve_derivatives import accumulation, derivative, pointwise_band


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
    tables = [
        _transformed("poisson", slope, level),
        _transformed("geometric", slope, level, power=-0.5),
        _transformed("logseries", slope, level, power=-1),
        _transformed("powerlaw", slope, level, log_effort=True),
        _transformed("loglog", curve, level, log_effort=True),
    ]
    return pd.concat(tables, ignore_index=True)[["check", "effort", "x", "estimate", "se", "lower", "upper"]]


def _transformed(
    check: str, curve: pd.DataFrame, level: float, *, power: float | None = None, log_effort: bool = False
) -> pd.DataFrame:
    """The band of g(y), where y is a curve's estimate and g is a negative power or else the logarithm.

    By the delta method, the standard error of g(y) is |g′(y)| times that of y.
    """
    finite = curve["estimate"] > 1e-100
    if log_effort:
        finite &= curve["effort"] > 0
    rows = curve[finite]
    t, y, se = (rows[column].to_numpy() for column in ("effort", "estimate", "se"))
    if power is None:
        band = pointwise_band(t, np.log(y), se / y, level)
    else:
        transformed = y**power
        band = pointwise_band(t, transformed, -power * transformed * se / y, level)
    return band.assign(check=check, x=np.log(t) if log_effort else t)
