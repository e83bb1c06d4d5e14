"""The analysis of a survey: the main figures of each sample, in a row."""

from functools import partial
from typing import Any

import pandas as pd

from mppp.analysis.diversity_table import CHAO_JOST, chao_bound_name
from mppp.analysis.one_sample import FORECAST_MULTIPLES, AnalysisOptions, analyze_sample
from mppp.data import Incidence, Sample
from mppp.data.checks import confidence_level
from mppp.data.results.result_tables import Columns, tidy
from mppp.engine.execution import Execution
from mppp.inference.many_samples import Job, NamedSamples, one_by_one, tabulate

_REVISION = 1
_SAMPLES_PER_CHUNK = 4


def analyze_survey(survey: Any, options: AnalysisOptions, execution: Execution, checkpoint: Any) -> pd.DataFrame:
    confidence_level(options.level)
    work, execution = one_by_one(partial(_main_figures, options)), execution._replace(chunk=_SAMPLES_PER_CHUNK)
    job = Job({"work": "analyze", **options._asdict()}, _REVISION, partial(_still_holds, options))
    return tabulate(work, NamedSamples.of(survey), execution, checkpoint, job)


def _still_holds(options: AnalysisOptions, stored: Columns, samples: NamedSamples) -> bool:
    """Under revision 0, incidences had no model, and the profile intervals of LDR2 and RDR1 could be too narrow."""
    if samples.has_incidences:
        return False
    return options.replicates > 0 or not {"ldr2", "rdr1"} & set(stored.get("family", []))


def _main_figures(options: AnalysisOptions, sample: Sample) -> pd.DataFrame:
    analysis, bound = analyze_sample(sample, options), chao_bound_name(sample)
    family = analysis.fit.family if analysis.fit else None
    hill_method = CHAO_JOST if family is None or isinstance(sample, Incidence) else family

    def figure(order: int, method: str | None, column: str = "estimate") -> float | None:
        row = analysis.estimate(order, method)
        return None if row is None else row[column]

    row = {
        "species": sample.species,
        "family": family,
        bound.lower(): figure(0, bound),
        "richness": figure(0, family),
        "lower": figure(0, family, "lower"),
        "upper": figure(0, family, "upper"),
        "hill_1": figure(1, hill_method),
        "hill_2": figure(2, hill_method),
    }
    row |= {f"at_{t:g}x": species for t, species in zip(FORECAST_MULTIPLES, analysis.forecast["species"], strict=True)}
    undefined = analysis.estimates["estimate"].isna()
    notes = [analysis.why_no_fit, *analysis.cautions, *analysis.estimates["note"][undefined]]
    if analysis.fit_is_rejected:
        notes.append("Pearson's test rejects even this family.")
    note = " ".join(dict.fromkeys(filter(None, notes)))
    if not note and figure(0, bound) is None:
        note = "Chao1 needs the singletons."
    return tidy([row | {"note": note}])
