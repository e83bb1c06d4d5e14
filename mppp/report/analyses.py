"""The whole analysis of a sample or a survey, as an object that reads well wherever it is shown."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from mppp.analysis.one_sample import AnalysisOptions, analyze_sample
from mppp.analysis.sample_by_sample import analyze_survey
from mppp.analysis.whole_survey import SurveyStudy
from mppp.data import InputError, Survey, as_sample
from mppp.data.checks import MAX_REPLICATES, whole_number
from mppp.engine.devices import DeviceNames, chosen_devices, on_own_devices, use_device
from mppp.engine.execution import Execution
from mppp.inference import Fit
from mppp.report.plain_text import story_as_text
from mppp.report.stories import Story, sample_story
from mppp.report.survey_stories import survey_story

__all__ = ["Analysis", "SurveyAnalysis", "analyze"]


@dataclass(frozen=True, repr=False, eq=False)
class _Told:
    _story: Story
    _devices: DeviceNames

    @property
    def findings(self) -> tuple[str, ...]:
        """What the data say, in words."""
        return self._story.findings

    @property
    def caveats(self) -> tuple[str, ...]:
        return self._story.caveats

    @property
    def methods(self) -> str:
        """A paragraph for a paper, with the versions and the seed."""
        return self._story.methods

    def write_report(self, path: str | Path) -> None:
        """Write the report, as one web page that needs nothing else."""
        page = self._page()
        try:
            Path(path).write_text(page, encoding="utf-8", errors="replace")
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None

    @on_own_devices
    def _page(self) -> str:
        from mppp.report.page import story_as_page

        return story_as_page(self._story)

    def _repr_html_(self) -> str:
        """In a frame, so that the page's styles and the notebook's leave each other alone."""
        return f'<iframe srcdoc="{escape(self._page())}" style="width: 100%; height: 48rem; border: 0"></iframe>'

    def __repr__(self) -> str:
        return story_as_text(self._story)


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(_Told):
    """What one sample missed, how diverse its assemblage is, and what more effort would find.

    Attributes:
        diversity, forecast: the tables of the functions of those names.
        estimates: a row per quantity and method, the classical estimators and the best family among them.
        comparison, fit: the table of `compare`, and its best fit. None where no model can be fitted.
    """

    diversity: pd.DataFrame
    forecast: pd.DataFrame
    estimates: pd.DataFrame
    comparison: pd.DataFrame | None
    fit: Fit | None


@dataclass(frozen=True, repr=False, eq=False)
class SurveyAnalysis(_Told):
    """The same for each sample of a survey, with the samples and their groups compared at a common coverage.

    Attributes:
        samples: a row per sample.
        contrasts: the table of `compare_groups`, or None without covariates.
    """

    samples: pd.DataFrame
    contrasts: pd.DataFrame | None


def analyze(
    data: Any,
    covariates: Any = None,
    by: Any = None,
    *,
    random: Any = None,
    min_count: int = 1,
    bootstrap: int = 0,
    level: float = 0.95,
    seed: int = 0,
    device: Any = None,
    executor: Any = None,
    checkpoint: Any = None,
) -> Analysis | SurveyAnalysis:
    """What the verb `analyze` prints. Show the result, read its tables, or call its `write_report`.

    Args:
        data: a sample, or a list, array or Series of abundances. A `Survey` gives a `SurveyAnalysis`.
        covariates, by, random: as in `compare_groups`, for a survey.
        min_count: as in `diversity`.
        bootstrap: the replicates behind the best family's intervals, or 0 to take them from the profile likelihood.
        device, executor, checkpoint: as in `fit_many`. The last two are for a survey.
    """
    replicates, seed = whole_number(bootstrap, "bootstrap", 0, MAX_REPLICATES), whole_number(seed, "seed", 0)
    options = AnalysisOptions(whole_number(min_count, "min_count"), replicates, level, seed)
    if isinstance(data, Survey) and len(data) > 1:
        execution = Execution(device, executor)
        with use_device(execution.local_devices):
            study = SurveyStudy.of(data, covariates, by, random, options)
        table = study.added_to(analyze_survey(data, options, execution, checkpoint))
        return SurveyAnalysis(
            survey_story("Survey", table, study, options), execution.local_devices, table, study.contrasts
        )
    if covariates is not None or by or random:
        raise InputError("Covariates compare samples, and this is one sample. Give a Survey, or leave them out.")
    sample = as_sample(data)
    with use_device(device):
        results = analyze_sample(sample, options)
        tables = results.diversity, results.forecast, results.estimates, results.comparison
        return Analysis(sample_story(sample.name or "Sample", results), chosen_devices(), *tables, results.fit)
