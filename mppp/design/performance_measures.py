"""The performance measures of a simulation study, each with its Monte Carlo error (Morris, White and Crowther 2019)."""

from typing import Any, NamedTuple

import numpy as np

from mppp.data.checks import Bools, Floats

_MEASURES = ("bias", "sd", "rmsre", "median_error", "coverage", "records", "failed", "assemblage_error")
_HUGE = 1e70
"""An estimate above this has run off toward infinity, and its fourth power would overflow."""


class Measure(NamedTuple):
    value: float
    monte_carlo_error: float


def performance_measures(
    truth: Floats,
    estimates: Floats,
    margins: Floats,
    assemblage_errors: Floats,
    records: Floats,
    converged: Bools,
    signed: bool,
) -> dict[str, Any]:
    """A row of a study's table. `margins` holds z · se for each replicate's Wald interval.

    `assemblage_errors` are relative, and NaN if they are no other than the errors about `truth`.
    """
    truth = np.broadcast_to(truth, estimates.shape)
    measures, notes = {"records": _mean(records), "failed": _mean(~converged)}, []
    used = converged & np.isfinite(truth)
    if np.isinf(truth).any():
        notes.append(f"The truth is infinite in {np.isinf(truth).mean():.0%} of replicates, which are not scored.")
    if used.sum() >= 2:
        measures["coverage"] = _coverage(truth[used], estimates[used], margins[used], signed)
        measures |= _accuracy(truth[used], estimates[used], notes)
        if (own := assemblage_errors[used & ~np.isnan(assemblage_errors)]).size > 1 and (estimates[used] < _HUGE).all():
            measures["assemblage_error"] = _square_root(_mean(np.abs(own).clip(max=_HUGE) ** 2))
        elif "rmsre" in measures:
            measures["assemblage_error"] = measures["rmsre"]
    elif converged.sum() < 2:
        notes.append("Too few fits converged to be scored.")
    row: dict[str, Any] = {"truth": float(np.quantile(truth, 0.5, method="inverted_cdf"))}
    for name in _MEASURES:
        row[name], row[f"{name}_se"] = measures.get(name, (None, None))
    return row | {"note": " ".join(notes)}


def _coverage(truth: Floats, estimates: Floats, margins: Floats, signed: bool) -> Measure:
    """The interval is estimate ± margin for a signed target, and otherwise log estimate ± margin/estimate."""
    with np.errstate(all="ignore"):
        on_log_scale = np.where(estimates == truth, 0, estimates * np.abs(np.log(estimates / truth)))
        distance = np.abs(estimates - truth) if signed else on_log_scale
    return _mean((np.abs(estimates) < _HUGE) & (distance <= margins))


def _accuracy(truth: Floats, estimates: Floats, notes: list[str]) -> dict[str, Measure]:
    """The measures of the errors that exist. `notes` gets the reason for any that is infinite or absent."""
    finite = np.abs(estimates) < _HUGE
    errors, size = np.where(finite, estimates - truth, np.inf), truth.size
    if finite.all():
        variance = _mean((errors - errors.mean()) ** 2 * size / (size - 1))
        measures = {"bias": _mean(errors), "sd": _square_root(variance)}
    else:
        notes.append(f"{(~finite).mean():.1%} of the estimates are infinite.")
        measures = dict.fromkeys(("bias", "sd", "rmsre"), Measure(np.inf, np.inf))
    if (np.abs(truth) < 1 / _HUGE).any():
        notes.append("The truth is 0, so an error has no relative size.")
        return measures
    relative = np.abs(errors / truth)
    if finite.all():
        measures["rmsre"] = _square_root(_mean(relative.clip(max=_HUGE) ** 2))
    return measures | {"median_error": _median(relative)}


def _mean(values: Any) -> Measure:
    return Measure(float(values.mean()), float(values.std(ddof=1) / np.sqrt(values.size)))


def _median(values: Floats) -> Measure:
    """The rank of a median has a standard deviation of √n/2."""
    quantiles = 0.5 + np.array([-0.5, 0, 0.5]) / np.sqrt(values.size)
    low, median, high = np.quantile(values, quantiles, method="inverted_cdf")
    return Measure(median, (high - low) / 2 if high < np.inf else np.inf)


def _square_root(square: Measure) -> Measure:
    """By the delta method."""
    root = square.value**0.5
    return Measure(root, square.monte_carlo_error / (2 * root) if root else 0.0)
