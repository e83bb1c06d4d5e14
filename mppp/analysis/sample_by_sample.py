"""The analysis of a survey: the main figures of each sample, in a row."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mppp.analysis.estimates_by_method import ORDERS, chao_bound_name
from mppp.analysis.one_sample import FORECAST_MULTIPLES, AnalysisOptions, cautions_of, forecast_curve
from mppp.data import Incidence
from mppp.data.results.result_tables import Columns, tidy
from mppp.engine.execution import Execution
from mppp.inference.diversity.diversity_estimates import hill_table
from mppp.inference.diversity.fitted_assemblage import FittedAssemblage
from mppp.inference.many_samples import Job, JointFit, NamedSamples, tabulate
from mppp.inference.mle.many_comparisons import families_of_lowest_aic

_REVISION = 2
_SAMPLES_PER_CHUNK = 36


def analyze_survey(survey: Any, options: AnalysisOptions, execution: Execution, checkpoint: Any) -> pd.DataFrame:
    forecast_options = options.for_forecast
    fit = JointFit(forecast_options.checked_sample, partial(FittedAssemblage.of_each, forecast_options))
    job = Job({"work": "analyze", **options._asdict()}, _REVISION, _still_holds)
    execution = execution._replace(chunk=_SAMPLES_PER_CHUNK)
    return tabulate(partial(_rows, fit, options.min_count), NamedSamples.of(survey), execution, checkpoint, job)


def _still_holds(stored: Columns, _: NamedSamples) -> bool:
    """Before revision 2, richness and the Hill numbers were those of the chosen family's process."""
    return "species" not in stored


def _rows(fit: JointFit, min_count: int, samples: NamedSamples) -> Columns:
    rows = fit.tables_of_chunk(_main_figures, samples)
    if "family" in rows:
        for index, (family, why_none) in enumerate(families_of_lowest_aic(samples, min_count)):
            if rows["species"][index] is not None:
                rows["family"][index], rows["note"][index] = family, f"{rows['note'][index]} {why_none}".strip()
    return rows


def _main_figures(assemblage: FittedAssemblage) -> pd.DataFrame:
    sample, diversity, chao = assemblage.curve.sample, hill_table(ORDERS, assemblage), assemblage.chao_bound
    richness, *higher = diversity.to_dict("records")
    row = {"species": sample.species, "family": "", chao_bound_name(sample).lower(): chao and chao.estimate}
    row |= {"richness": richness["estimate"], "lower": richness["lower"], "upper": richness["upper"]}
    row |= {f"hill_{each['q']:g}": each["estimate"] for each in higher}
    forecasts = forecast_curve(assemblage).estimated_species(np.array(FORECAST_MULTIPLES))
    row |= {f"at_{t:g}x": species for t, species in zip(FORECAST_MULTIPLES, forecasts, strict=True)}
    row |= {f"hill_{each['q']:g}_{end}": each[end] for each in higher for end in ("lower", "upper")}
    notes = list(cautions_of(assemblage))
    if assemblage.coverage is None:
        notes.append(higher[0]["note"])
    elif chao is None:
        notes.append("Chao's bound needs the singletons, and two individuals or more.")
    row["size"] = sample.units if isinstance(sample, Incidence) else getattr(sample, "individuals", None)
    return tidy([row | {"coverage": assemblage.coverage, "note": " ".join(notes)}])
