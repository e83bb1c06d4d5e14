"""The figures of a survey's report."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mppp.analysis.pipeline import StudyRecord
from mppp.analysis.whole_survey import STANDARDISED, common_measures
from mppp.inference.covariates.participants import Reason
from mppp.inference.groups.selection import Selection
from mppp.inference.groups.standardisation import Standardisation
from mppp.inference.groups.turnover import ALL_SAMPLES
from mppp.report.captioned_figures import Figure

_MAX_CURVES, _MAX_CONTRASTS = 200, 30
_TITLES = ("Richness", "Shannon diversity", "Simpson diversity", "Evenness")


def of_depth(record: StudyRecord, samples: pd.DataFrame) -> list[Figure]:
    selection, is_filtered = record.selection, record.selection.min_count > 1
    caption = f"Each sample's depth and {'species' if is_filtered else 'completeness'}."
    figures = [Figure(partial(_depths, selection, samples), caption)]
    if (standardisation := record.standardisation) is not None:
        some = f" of {_MAX_CURVES} samples taken evenly from the table" * (len(selection.names) > _MAX_CURVES)
        caption = f"Rarefaction curves{some}{' under the filter' * is_filtered}, by size and by coverage."
        caption += " The dashed line is where samples are compared." * (standardisation.footing.kind != "effort")
        figures.append(Figure(partial(_rarefaction, standardisation), caption, (1, 2), (8, 3.8)))
    return figures


def of_diversity(record: StudyRecord, samples: pd.DataFrame) -> list[Figure]:
    if record.standardisation is None:
        return []
    titles = dict(zip(STANDARDISED, _TITLES, strict=True))
    caption = f"Diversity and evenness at {record.standardisation.in_words}. Bars are medians."
    figures = [
        Figure(partial(_diversity, record.selection, samples.set_index("sample"), titles), caption, (2, 2), (7, 5.6))
    ]
    for name in (each.name for each in record.dimensions):
        titles = {
            column: each.name[0].upper() + each.name[1:]
            for column, each in common_measures(record).items()
            if each.dimension == name
        }
        dots = partial(_diversity, record.selection, samples.set_index("sample"), titles)
        figures.append(Figure(dots, f"The same for {name} diversity.", (1, 3), (8.5, 3.6)))
    if record.comparison and (pairs := len(record.comparison.contrasts) // len(record.measures)) <= _MAX_CONTRASTS:
        from mppp import plots

        caption = "The ratios between groups, with their intervals. One that stays clear of 1 is a difference."
        draw = partial(plots.contrasts, record.comparison.contrasts)
        figures.append(Figure(draw, caption, size=(7, 1.4 + 0.15 * len(record.measures) * pairs)))
    return figures


def _groups(selection: Selection) -> tuple[pd.Series, list[str]]:
    groups = pd.Series(ALL_SAMPLES, selection.names) if selection.groups is None else selection.groups[selection.names]
    return groups, sorted(groups.unique())


def _depths(selection: Selection, samples: pd.DataFrame, ax: Any) -> None:
    from mppp.plots.style import COLOURS, add_legend, as_float_array, log_axis, prepared_axes
    from mppp.plots.table_marks import short_name

    ax, (groups, levels) = prepared_axes(ax), _groups(selection)
    size, is_filtered = as_float_array(samples["size"]), selection.min_count > 1
    height = as_float_array(samples["species"] if is_filtered else 100 * samples["coverage"])
    area, reasons = 20 if len(samples) < 500 else 4, samples["sample"].map(selection.left_out)
    for place, level in enumerate(levels):
        own, label = samples["sample"].map(groups) == level, short_name(level) if len(levels) <= len(COLOURS) else None
        ax.scatter(size[own], height[own], area, COLOURS[place % len(COLOURS)], alpha=0.75, linewidths=0, label=label)
    for own, marker, label in (
        (reasons == Reason.TOO_SHALLOW, "x", "Too shallow to compare"),
        (reasons.notna() & (reasons != Reason.TOO_SHALLOW), "+", "Left out for another reason"),
    ):
        if own.any():
            ax.scatter(size[own], height[own], 24, "black", marker=marker, linewidths=1, label=label)
    ax.set(xlabel=_size_label(selection), ylabel=_species_label(selection) if is_filtered else "Coverage, %")
    log_axis(ax, "x")
    add_legend(ax, loc="best" if is_filtered else "lower right")


def _rarefaction(standardisation: Standardisation, ax: Any) -> None:
    """Coverage is drawn on the logit scale, since near 100% a plain one would crowd all the curves together."""
    from mppp.plots.group_plots import curves_by_group
    from mppp.plots.style import log_axis

    selection, footing, (by_size, by_coverage) = standardisation.selection, standardisation.footing, ax
    (groups, levels), count = _groups(selection), len(selection.names)
    rows = np.unique(np.linspace(0, count - 1, min(count, _MAX_CURVES)).astype(int))
    curves = replace(selection.rarefaction, tallies=selection.tallies.take(np.isin(np.arange(count), rows)))
    # A curve starts where about one species passes the filter.
    draws = np.round(np.geomspace(curves.draws_at_size(curves.min_count)[:, 0], curves.tallies.size, 40, axis=1))
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes, species, coverage = curves.size(draws), curves.hill(draws, 0), curves.coverage(draws).clip(0.01, 0.9999)
    curves_by_group(by_size, sizes, species, groups.iloc[rows], levels).set(
        xlabel=_size_label(selection), ylabel=_species_label(selection)
    )
    log_axis(by_size, "x")
    curves_by_group(by_coverage, coverage, species, groups.iloc[rows], levels).set(xlabel="Coverage, %", xscale="logit")
    ticks = [each for each in (0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999) if each <= max(coverage.max(), 0.5)]
    by_coverage.set_xticks(ticks, [f"{100 * each:g}" for each in ticks])
    by_coverage.minorticks_off()
    if legend := by_coverage.get_legend():
        legend.remove()
    if footing.kind != "effort":
        at = (by_size, footing.value) if footing.kind == "size" else (by_coverage, np.clip(footing.value, 0.01, 0.9999))
        at[0].axvline(at[1], color="black", linestyle="--", linewidth=1)


def _diversity(selection: Selection, samples: pd.DataFrame, titles: dict[str, str], ax: Any) -> None:
    from mppp.plots.group_plots import values_by_group

    groups, levels = _groups(selection)
    for panel, (column, title) in zip(ax.ravel(), titles.items(), strict=True):
        values_by_group(panel, samples.loc[groups.index, column], groups, levels).set_ylabel(title)


def _size_label(selection: Selection) -> str:
    return "Sampling units" if selection.tallies.incidence else "Individuals"


def _species_label(selection: Selection) -> str:
    return "Species" + f" seen {selection.min_count} times or more" * (selection.min_count > 1)
