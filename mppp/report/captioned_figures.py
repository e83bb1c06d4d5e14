"""The figures that suit an analysis. Each is a function of `ax`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from mppp import plots
from mppp.analysis.one_sample import FORECAST_MULTIPLES, Analysis
from mppp.data import Accumulation, Appearances, Incidence
from mppp.data.conversion import has_complete_counts
from mppp.inference.forecasting.forecasts import forecast_for_figure
from mppp.plots.style import COLOURS, add_legend, as_float_array, prepared_axes

Drawing = Callable[..., Any]


def captioned_figures(analysis: Analysis) -> Iterator[tuple[Drawing, str]]:
    sample: Any = analysis.sample
    curve = forecast_for_figure(sample, FORECAST_MULTIPLES[-1], analysis.options.for_forecast)
    yield partial(plots.forecast, curve), "The species found so far, and the forecast with its prediction interval."
    fits = [analysis.fit, *analysis.close_fits] if analysis.fit else []
    if fits:
        yield partial(plots.frequencies, fits[0]), "The sample against the chosen model."
    if has_complete_counts(sample) and sample.counts[-1] > 1:
        caption = "The D1/D2 plot. A curve that ends steeper than the grey guides points to unbounded richness."
        yield partial(plots.derivative_ratio, sample, fits, level=analysis.options.level), caption
    elif isinstance(sample, Accumulation | Appearances | Incidence):
        yield partial(plots.accumulation, sample, fits), "The accumulation curve, and the models that fit it best."


def main_figure(analysis: Analysis) -> Drawing:
    """The D1/D2 plot if the sample has one, and otherwise the nearest thing to it."""
    return list(captioned_figures(analysis))[-1][0]


def survey_forecasts(table: pd.DataFrame, ax: Any) -> None:
    """Each sample of a survey, now and with more effort."""
    for colour, marker, column in zip(COLOURS, "os", ("at_2x", "at_10x"), strict=False):
        label = f"{column[3:-1]} times the effort"
        ax.plot(
            as_float_array(table["species"]),
            as_float_array(table[column]),
            marker,
            color=colour,
            markersize=4,
            label=label,
        )
    prepared_axes(ax).axline((0, 0), slope=1, color="0.7", linewidth=1, label="No more species")
    ax.set(xlabel="Species observed", ylabel="Species forecast")
    add_legend(ax)
