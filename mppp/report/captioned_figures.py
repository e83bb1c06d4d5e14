"""The figures that suit an analysis. Matplotlib is not loaded until they are asked for."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mppp import classical
from mppp.analysis.one_sample import FORECAST_MULTIPLES, SampleResults
from mppp.data import Accumulation, Appearances, Incidence
from mppp.data.conversion import as_frequencies, has_complete_counts
from mppp.inference.prediction.diversity_estimates import DEFAULT_MULTIPLE, abundance_table, hill_table
from mppp.inference.prediction.forecasts import dense_forecast


class Figure(NamedTuple):
    draw: Callable[..., Any]
    """A function of `ax`."""
    caption: str
    panels: tuple[int, int] = (1, 1)
    """Rows and columns. With several panels, `ax` is an array of them."""
    size: tuple[float, float] | None = None


def of_diversity(results: SampleResults) -> list[Figure]:
    from mppp import plots

    if results.curve.sample_coverage is None or results.options.min_count > 1:
        return []
    sample, has_counts = results.curve.sample, results.abundance_diversity is not None
    arguments = np.linspace(0, 3, 13), np.array([DEFAULT_MULTIPLE]), results.options.for_forecast, results.curve
    table = (abundance_table if has_counts else hill_table)(*arguments)
    counts = as_frequencies(sample, "A profile") if has_counts else sample
    observed = classical.hill(counts, table["q"], corrected=False, bootstrap=0)["hill"]
    basis = f" by {table['basis'][0]}" if "basis" in table else ""
    caption = f"The diversity profile{basis} at {DEFAULT_MULTIPLE:g} times the effort."
    caption += " Rare species count less at higher orders."
    return [Figure(partial(plots.hill_profile, table.assign(observed=observed)), caption)]


def of_forecast(results: SampleResults) -> list[Figure]:
    from mppp import plots

    curve = dense_forecast(FORECAST_MULTIPLES[-1], results.options.for_forecast, results.curve)
    caption = "The species found so far, and the forecast with its prediction interval."
    return [Figure(partial(plots.forecast, curve), caption)]


def of_models(results: SampleResults) -> list[Figure]:
    from mppp import plots

    sample: Any = results.sample
    fits = [results.fit, *results.close_fits] if results.fit else []
    figures = [Figure(partial(plots.frequencies, fits[0]), "The sample against the best model.")] if fits else []
    if has_complete_counts(sample) and sample.counts[-1] > 1:
        caption = "The D1/D2 plot. A curve that ends steeper than the grey guides points to unbounded richness."
        figures.append(Figure(partial(plots.derivative_ratio, sample, fits, level=results.options.level), caption))
    elif isinstance(sample, Accumulation | Appearances | Incidence):
        caption = "The accumulation curve, and the models that fit it best."
        figures.append(Figure(partial(plots.accumulation, sample, fits), caption))
    return figures


def main_figure(results: SampleResults) -> Figure:
    """The D1/D2 plot if the sample has one, and otherwise the nearest thing to it."""
    return (of_models(results) or of_forecast(results))[-1]
