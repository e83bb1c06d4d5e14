"""The figures of a survey's report."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mppp.analysis.whole_survey import STANDARDISED, SurveyStudy
from mppp.classical.curves.coverage_by_size import coverage_at_size
from mppp.classical.curves.hill_by_size import hill_at_size
from mppp.inference.groups.study_design import TOO_SHALLOW, rows_of_tallies
from mppp.report.captioned_figures import Figure

_MAX_CURVES, _MAX_CONTRASTS = 200, 30
_ALL = "All samples"
_TITLES = ("Richness", "Shannon diversity", "Simpson diversity", "Evenness")


def of_depth(study: SurveyStudy, samples: pd.DataFrame) -> list[Figure]:
    figures = [Figure(partial(_depths, study, samples), "Each sample's depth and completeness.")]
    if study.footing is not None:
        some = f" of {_MAX_CURVES} samples taken evenly from the table" * (len(study.design.names) > _MAX_CURVES)
        caption = f"Rarefaction curves{some}, by size and by coverage. The dashed line is where samples are compared."
        figures.append(Figure(partial(_rarefaction, study), caption, (1, 2), (8, 3.8)))
    return figures


def of_diversity(study: SurveyStudy, samples: pd.DataFrame) -> list[Figure]:
    if study.footing is None:
        return []
    caption = f"Diversity and evenness at {study.footing.in_words(study.design.tallies.incidence)}. Bars are medians."
    figures = [Figure(partial(_diversity, study, samples.set_index("sample")), caption, (2, 2), (7, 5.6))]
    if study.contrasts is not None and (pairs := len(study.contrasts) // 3) <= _MAX_CONTRASTS:
        from mppp import plots

        caption = "The ratios between groups, with their intervals. One that stays clear of 1 is a difference."
        figures.append(Figure(partial(plots.contrasts, study.contrasts), caption, size=(6.4, 1.4 + 0.55 * pairs)))
    return figures


def _groups(study: SurveyStudy) -> tuple[pd.Series, list[str]]:
    groups = pd.Series(_ALL, study.design.names) if study.groups is None else study.groups
    return groups, sorted(groups.unique())


def _depths(study: SurveyStudy, samples: pd.DataFrame, ax: Any) -> None:
    from mppp.plots.style import COLOURS, add_legend, as_float_array, log_axis, prepared_axes
    from mppp.plots.table_marks import short_name

    ax, (groups, levels) = prepared_axes(ax), _groups(study)
    size, coverage = as_float_array(samples["size"]), 100 * as_float_array(samples["coverage"])
    area, reasons = 20 if len(samples) < 500 else 4, samples["sample"].map(study.design.left_out)
    for place, level in enumerate(levels):
        own, label = samples["sample"].map(groups) == level, short_name(level) if len(levels) <= len(COLOURS) else None
        ax.scatter(size[own], coverage[own], area, COLOURS[place % len(COLOURS)], alpha=0.75, linewidths=0, label=label)
    for own, marker, label in (
        (reasons == TOO_SHALLOW, "x", "Too shallow to compare"),
        (reasons.notna() & (reasons != TOO_SHALLOW), "+", "Left out for another reason"),
    ):
        if own.any():
            ax.scatter(size[own], coverage[own], 24, "black", marker=marker, linewidths=1, label=label)
    ax.set(xlabel=_size_label(study), ylabel="Coverage, %")
    log_axis(ax, "x")
    add_legend(ax, loc="lower right")


def _rarefaction(study: SurveyStudy, ax: Any) -> None:
    """Coverage is drawn on the logit scale, since near 100% a plain one would crowd all the curves together."""
    from mppp.plots.group_plots import curves_by_group
    from mppp.plots.style import log_axis

    assert study.footing is not None
    (groups, levels), count = _groups(study), len(study.design.names)
    rows = np.unique(np.linspace(0, count - 1, min(count, _MAX_CURVES)).astype(int))
    tallies, (by_size, by_coverage) = rows_of_tallies(study.design.tallies, rows), ax
    sizes = np.round(np.geomspace(1, tallies.size, 40, axis=1))
    with np.errstate(divide="ignore", invalid="ignore"):
        species, coverage = hill_at_size(tallies, sizes, 0), coverage_at_size(tallies, sizes).clip(0.01, 0.9999)
    curves_by_group(by_size, sizes, species, groups.iloc[rows], levels).set(xlabel=_size_label(study), ylabel="Species")
    log_axis(by_size, "x")
    curves_by_group(by_coverage, coverage, species, groups.iloc[rows], levels).set(xlabel="Coverage, %", xscale="logit")
    ticks = [each for each in (0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999) if each <= max(coverage.max(), 0.5)]
    by_coverage.set_xticks(ticks, [f"{100 * each:g}" for each in ticks])
    by_coverage.minorticks_off()
    if legend := by_coverage.get_legend():
        legend.remove()
    footing = study.footing
    at = (by_size, footing.value) if footing.kind == "size" else (by_coverage, np.clip(footing.value, 0.01, 0.9999))
    at[0].axvline(at[1], color="black", linestyle="--", linewidth=1)


def _diversity(study: SurveyStudy, samples: pd.DataFrame, ax: Any) -> None:
    from mppp.plots.group_plots import values_by_group

    groups, levels = _groups(study)
    for panel, column, title in zip(ax.ravel(), STANDARDISED, _TITLES, strict=True):
        values_by_group(panel, samples.loc[groups.index, column], groups, levels).set_ylabel(title)


def _size_label(study: SurveyStudy) -> str:
    return "Sampling units" if study.design.tallies.incidence else "Individuals"
