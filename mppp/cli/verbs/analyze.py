"""The verb `analyze`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mppp.cli.common_options import Bootstrap, Format, FormatOption, Level, Seed
from mppp.cli.input_options import takes_source
from mppp.cli.long_runs import Checkpoint, Device, Scheduler, executor_at
from mppp.cli.output import print_json, print_message, print_table
from mppp.cli.plot_option import PlotOption, check_figure, drawing
from mppp.cli.source import Source
from mppp.cli.verbs.fit import fit_document
from mppp.data import InputError
from mppp.data.results.cautions import as_records
from mppp.report.plain_text import story_as_text

if TYPE_CHECKING:
    from mppp.analysis.one_sample import SampleResults
    from mppp.analysis.whole_survey import SurveyResults
    from mppp.report.stories import Story


class Footing(StrEnum):
    coverage = "coverage"
    size = "size"
    effort = "effort"


def _comparing(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel="Comparing samples", show_default=False)


@takes_source
def analyze(
    source: Source,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a report as one HTML page.")] = None,
    plot: PlotOption = None,
    by: Annotated[
        list[str] | None,
        _comparing(
            "TERMS", 'A column of --covariates to compare by, or a formula such as "diet*day". Can be repeated.'
        ),
    ] = None,
    random: Annotated[list[str] | None, _comparing("COLUMN", "A column that marks repeated measures.")] = None,
    footing: Annotated[
        Footing | None, _comparing("KIND", "A common coverage or size, or effort to take equal plots as they are.")
    ] = None,
    size: Annotated[int | None, _comparing("N", "Compare at this size. Smaller samples are left out.")] = None,
    coverage: Annotated[float | None, _comparing("SHARE", "Compare at this coverage, such as 0.95.")] = None,
    min_count: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="K", help="Ignore species seen fewer times. By default 1, unless FILE is denoised."
        ),
    ] = None,
    bootstrap: Bootstrap = 0,
    level: Level = 0.95,
    seed: Seed = 0,
    device: Device = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    format: FormatOption = Format.table,
) -> None:
    """What the sample missed, how diverse the whole is, and what more effort would find.

    A table of samples gives a row for each, and with --covariates and --by, says whether their groups differ.
    --plot draws the D1/D2 plot, or for a sample without complete counts, its accumulation curve.
    """
    check_figure(source, plot)
    if report is not None:
        source.check_output(report)
        if plot is not None and plot.resolve() == report.resolve():
            raise InputError(f"--plot and --report both name {plot}. Give each its own file.")
    if (by or random) and source.covariates is None:
        raise InputError("--by and --random name columns of a sheet of covariates. Give that with --covariates.")
    from mppp.analysis.one_sample import analyze_sample
    from mppp.analysis.pipeline import StudyOptions
    from mppp.analysis.whole_survey import SurveyResults
    from mppp.data.studies.study import history_of
    from mppp.engine.devices import use_device
    from mppp.engine.execution import Execution
    from mppp.report.analyses import check_for_one_sample
    from mppp.report.stories import sample_story
    from mppp.report.survey_stories import survey_story

    kind: Any = footing and footing.value
    options = StudyOptions(by, random, min_count, kind, size, coverage, level=level, seed=seed)
    if source.is_many and plot is None:
        with executor_at(scheduler) as executor:
            survey = SurveyResults.of(source.data, None, options, bootstrap, Execution(device, executor), checkpoint)
        story = survey_story(source.name, survey, source.pooled)
        _write_report(source, report, story)
        _print_survey(source, survey, story, format)
        return

    sample = source.one()
    check_for_one_sample(None, options, scheduler, checkpoint)
    with use_device(device):
        results = analyze_sample(sample, min_count, bootstrap, level, seed)
        story = sample_story(source.name, results, source.pooled, history_of(source.data))
        if format is Format.table:
            print(story_as_text(story))
        else:
            _print_data(source, results, story, format)
        _write_report(source, report, story)
        if plot is not None:
            from mppp.report.captioned_figures import main_figure

            with drawing(source, plot) as ax:
                main_figure(results).draw(ax=ax)


def _print_survey(source: Source, survey: "SurveyResults", story: "Story", format: Format) -> None:
    from mppp.report.survey_stories import assumptions

    if format is Format.table:
        print(story_as_text(story))
        return
    unsaid = [each.text for each in survey.cautions if each not in survey.record.selection.history.cautions]
    for text in (*unsaid, *assumptions(survey.record, source.pooled)):
        print_message(f"warning: {text}")
    if (contrasts := survey.contrasts) is None or format is Format.csv:
        print_table(survey.samples if contrasts is None else contrasts, format)
        return
    document = {name: getattr(story, name) for name in ("summary", "findings", "caveats", "methods")} | contrasts.attrs
    document |= {"cautions": as_records(survey.cautions), "contrasts": contrasts, "evenness": survey.evenness}
    print_json(document | {"samples": survey.samples})


def _print_data(source: Source, results: "SampleResults", story: "Story", format: Format) -> None:
    from mppp.report.prose import pooling_caveat

    for caution in (
        *(each.text for each in results.cautions),
        *([pooling_caveat(source.pooled)] if source.pooled else []),
    ):
        print_message(f"warning: {caution}")
    if format is Format.csv:
        print_table(results.estimates_and_forecasts(), format)
        return
    document = {"sample": source.name, "species": results.species, "coverage": results.curve.sample_coverage}
    document |= {"summary": story.summary, "findings": story.findings, "caveats": story.caveats}
    document |= {name: getattr(results, name) for name in ("diversity", "forecast", "estimates", "comparison")}
    print_json(document | {"fit": results.fit and fit_document(results.fit), "methods": story.methods})


def _write_report(source: Source, path: Path | None, story: "Story") -> None:
    if path is None:
        return
    from mppp.report.page import story_as_page

    page = story_as_page(story, source.notes)
    with source.output(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    print_message(f"Wrote {path}")
