"""The story of one sample."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from mppp.analysis.estimates_by_method import ASSEMBLAGE, QUANTITIES
from mppp.analysis.one_sample import SampleResults
from mppp.data.studies.study import History
from mppp.inference.prediction.diversity_estimates import DEFAULT_MULTIPLE
from mppp.report import captioned_figures, prose
from mppp.report.dimension_stories import dimension_methods, dimension_section
from mppp.report.methods import history_methods, methods
from mppp.report.rounding import rounded_table
from mppp.report.sections import Section, Story, Table


def sample_story(name: str, results: SampleResults, pooled: Sequence[str], history: History) -> Story:
    """`pooled` names any columns of plots or dates that the sample was added up across."""
    level = f"{100 * results.options.level:g}%"
    bases = [each for each in (results.abundance_diversity, results.diversity) if each is not None]
    diversity = pd.concat([_shown(each)[place:] for place, each in enumerate(bases)], ignore_index=True)
    forecast = rounded_table(results.forecast, "species", least_step=1).drop(columns="note").dropna(axis=1)
    title = f"At {DEFAULT_MULTIPLE:g} times the effort, with {level} limits. Those of richness are on the total"
    main = (
        Section("What was seen", prose.completeness(results)),
        Section(
            "Diversity",
            prose.diversity(results),
            [Table(title, diversity)],
            partial(captioned_figures.of_diversity, results),
        ),
        *(dimension_section(dimension.name, table) for dimension, table in results.related),
        Section(
            "Forecast",
            prose.forecast(results),
            [Table(f"By multiple of the effort spent, with {level} prediction intervals", forecast)],
            partial(captioned_figures.of_forecast, results),
        ),
    )
    support = Section(
        "Support", prose.support(results), _supporting_tables(results), partial(captioned_figures.of_models, results)
    )
    summary, caveats = prose.summary(results.sample), tuple(prose.caveats(results, pooled))
    related = dimension_methods([dimension for dimension, _ in results.related])
    paragraph = " ".join(filter(None, [history_methods(history), methods(results.options, results), related]))
    return Story(name, summary, main, caveats, (support,), paragraph)


def _shown(diversity: pd.DataFrame) -> pd.DataFrame:
    shown = rounded_table(diversity, "estimate").drop(columns=["q", "effort", "note"])
    shown.insert(0, "quantity", QUANTITIES)
    if "basis" in shown:
        shown["basis"] = shown["basis"].where(diversity["q"] > 0, "")
    return shown.assign(note=diversity["note"].where(diversity["estimate"].isna(), ""))


def _supporting_tables(results: SampleResults) -> list[Table]:
    """The Hill numbers of the fitted process are left out, since they are too easily read as the assemblage's."""
    family, estimates = results.fit and results.fit.family, results.estimates
    of_process = (estimates["method"] == family) & (estimates["quantity"] != QUANTITIES[0])
    others = estimates[~of_process & ~estimates["method"].isin([ASSEMBLAGE, "observed"])]
    tables = [Table("Other estimates", rounded_table(others, "estimate"))] if len(others) else []
    if results.fit and results.comparison is not None:
        brief = results.comparison[["parameters", "aic", "delta_aic", "p_value", "richness", "at_boundary", "note"]]
        brief = brief.round({"aic": 1, "delta_aic": 1, "richness": 0})
        tables.append(Table("Models, the best first", brief.assign(p_value=brief["p_value"].round(3))))
        tables.append(Table(f"Parameters of {prose.family_title(results.fit)}", results.fit.summary()))
    return tables
