"""The story of a survey: how deep its samples are, how its groups differ, and where more sampling would pay."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mppp.analysis.one_sample import AnalysisOptions
from mppp.analysis.whole_survey import STANDARDISED, SurveyStudy
from mppp.data.results.number_format import format_number
from mppp.inference.diversity.diversity_estimates import THIN_COVERAGE
from mppp.inference.forecasting.cautions import singleton_warnings
from mppp.report import prose, survey_figures
from mppp.report.methods import comparison_methods, methods
from mppp.report.rounding import rounded_table
from mppp.report.stories import Section, Story, Table

_MEASURES = {0: "richness", 1: "Shannon diversity", 2: "Simpson diversity"}
_MAX_SENTENCES, _MAX_LISTED = 12, 10
_WORTHWHILE_GAIN = 0.1


def survey_story(
    name: str, table: pd.DataFrame, study: SurveyStudy, options: AnalysisOptions, pooled: Sequence[str] = ()
) -> Story:
    """`table` has the study's columns already."""
    done = table.dropna(subset="species") if "species" in table else table[:0]
    summary = f"{len(table):,} samples, {len(done):,} of them analysed."
    if done.empty:
        section = Section("Samples", ["No sample could be analysed. The table gives the reasons."], [Table("", table)])
        return Story(name, summary, (section,), (), (), methods(options))
    main = (
        Section("What was seen", _depth(study, done), (), partial(survey_figures.of_depth, study, done)),
        _diversity_section(study, done, options.level),
        _deeper_sampling_section(done),
    )
    listing = Section("Samples", (), [Table(_title(study), _brief(table), table), _whole_assemblages(table)])
    paragraph = f"{comparison_methods(study, options.level)} {methods(options)}".strip()
    return Story(name, summary, main, _caveats(study, done, pooled), (listing,), paragraph)


def _depth(study: SurveyStudy, done: pd.DataFrame) -> list[str]:
    unit = "sampling units" if study.design.tallies.incidence else "individuals"
    coverages = " to ".join(map(prose.percentage, done["coverage"].agg(["min", "max"])))
    return [
        f"The samples hold {_range(done['species'])} species among {_range(done['size'])} {unit}. Their coverage is "
        f"{coverages}, and typically {prose.percentage(done['coverage'].median())}.",
        *study.design.cautions,
    ]


def _diversity_section(study: SurveyStudy, done: pd.DataFrame, level: float) -> Section:
    if (footing := study.footing) is None:
        return Section("Diversity", ["No sample is deep enough to compare."])
    richness, shannon, simpson, _ = (
        f"{float(f'{value:.3g}'):,g}" for value in done[list(STANDARDISED)].median().fillna(0)
    )
    texts = [
        f'Samples are compared at {footing.in_words(study.design.tallies.incidence)}, the most that "{footing.set_by}" '
        f"reaches. There a typical one has {richness} species, a Shannon diversity of {shannon} and a Simpson "
        f"diversity of {simpson}. {footing.reason}".strip()
    ]
    tables = []
    if study.contrasts is not None:
        rounded = rounded_table(study.contrasts, "ratio", most_step=0.01).drop(columns="note")
        rounded["probability"] = rounded["probability"].round(3).clip(upper=0.999)
        texts += _contrasts_in_words(rounded, study)
        shown = rounded.assign(q=rounded["q"].map(_MEASURES)).rename(columns={"q": "measure"})
        tables = [Table(f"Each group over the one against it, with {100 * level:g}% intervals", shown)]
    return Section("Diversity", texts, tables, partial(survey_figures.of_diversity, study, done))


def _contrasts_in_words(contrasts: pd.DataFrame, study: SurveyStudy) -> list[str]:
    """A sentence for each pair. Among many pairs, only for those that differ."""
    assert study.contrasts is not None
    is_clear = (study.contrasts["lower"] > 1) | (study.contrasts["upper"] < 1)
    pairs = list(contrasts.assign(is_clear=is_clear).groupby(["covariate", "group", "against"], sort=False))
    differing = [(key, rows) for key, rows in pairs if rows["is_clear"].any()]
    told = pairs if len(pairs) <= _MAX_SENTENCES else differing[:_MAX_SENTENCES]
    texts = [_pair_in_words(key, rows) for key, rows in told]
    if len(told) < len(pairs):
        texts.append(f"In all, {len(differing)} of the {len(pairs)} pairs differ clearly in some measure.")
    return texts


def _pair_in_words(key: Any, rows: pd.DataFrame) -> str:
    def ratio(row: Any) -> str:
        value, lower, upper = (
            np.format_float_positional(each, min_digits=2) for each in (row.ratio, row.lower, row.upper)
        )
        return f"{value} times the {_MEASURES[row.q]} ({lower} to {upper})"

    covariate, group, against = key
    clear, unclear = rows[rows["is_clear"]], rows[~rows["is_clear"]]
    start = f"Samples with {covariate} {group}, against those with {against},"
    if clear.empty:
        return (
            f"{start} show no clear difference. They have {prose.joined_by_and(list(map(ratio, rows.itertuples())))}."
        )
    others = f" They show no clear difference in {' or '.join(unclear['q'].map(_MEASURES))}." * bool(len(unclear))
    return f"{start} have {prose.joined_by_and(list(map(ratio, clear.itertuples())))}.{others}"


def _deeper_sampling_section(done: pd.DataFrame) -> Section:
    gain = (done["at_2x"] / done["species"] - 1).astype(float).clip(lower=0)
    text = f"Twice the effort would add {gain.median():.0%} to the species of a typical sample."
    worthwhile = gain[gain >= _WORTHWHILE_GAIN].nlargest(_MAX_LISTED).index
    if worthwhile.empty:
        return Section("Deeper sampling", [f"{text} No sample would gain {_WORTHWHILE_GAIN:.0%}."])
    text += f" It would add {_WORTHWHILE_GAIN:.0%} or more to {(gain >= _WORTHWHILE_GAIN).sum():,} of them."
    rows = _brief(done.loc[worthwhile]).filter(["sample", "group", "size", "coverage %", "species", "at 2×"])
    rows["gain %"] = (100 * gain[worthwhile]).round()
    return Section("Deeper sampling", [text], [Table("The samples that would gain most", rows)])


def _caveats(study: SurveyStudy, done: pd.DataFrame, pooled: Sequence[str]) -> tuple[str, ...]:
    texts = singleton_warnings(done)
    if thin := int((done["coverage"] < THIN_COVERAGE).sum()):
        texts.append(
            f"Coverage is under {THIN_COVERAGE:.0%} in {thin:,} of the samples. The estimates for the whole assemblage "
            "of so thin a sample rest largely on species that were not seen."
        )
    if study.contrasts is not None and study.design.random.columns.empty:
        texts.append(
            "The comparison takes the samples as independent. If several come from one subject, site or block, name "
            "that column with --random (random=), or the intervals are too narrow."
        )
    return (*texts, *([prose.pooling_caveat(pooled)] if pooled else []))


def _title(study: SurveyStudy) -> str:
    if study.footing is None:
        return "Depth and completeness"
    return f"Depth, and diversity at {study.footing.in_words(study.design.tallies.incidence)}"


def _whole_assemblages(table: pd.DataFrame) -> Table:
    rows = table.filter(regex=r"^(sample|species|family|chao\d|richness|lower|upper|hill_\d|at_\d+x|note)$")
    digits = {name: 1 if name.startswith("hill") else 0 for name in rows.select_dtypes("number")}
    return Table("Each whole assemblage, and the forecast", rows.round(digits), table)


def _brief(table: pd.DataFrame) -> pd.DataFrame:
    """Few enough columns to fit a page."""
    names = dict(zip(STANDARDISED, ("richness", "Shannon", "Simpson", "evenness"), strict=True)) | {"at_2x": "at 2×"}
    brief = (
        table.assign(**{"coverage %": 100 * table["coverage"]})
        .rename(columns={"richness": "whole"})
        .rename(columns=names)
    )
    brief = brief.filter(["sample", "group", "size", "coverage %", "species", *names.values(), "left_out"])
    if "left_out" in brief and not brief["left_out"].any():
        brief = brief.drop(columns="left_out")
    digits = {"coverage %": 2, "richness": 0, "Shannon": 1, "Simpson": 1, "evenness": 3, "at 2×": 0}
    return brief.round(digits)


def _range(values: pd.Series) -> str:
    return " to ".join(dict.fromkeys(format_number(float(value)) for value in (values.min(), values.max())))
