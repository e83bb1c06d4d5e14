"""The verb `analyze`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mppp.cli.common_options import Bootstrap, Format, FormatOption, Level, MinCount, Seed
from mppp.cli.input_options import takes_source
from mppp.cli.long_runs import Checkpoint, Device, Scheduler, executor_at
from mppp.cli.output import print_json, print_message, print_table
from mppp.cli.plot_option import PlotOption, check_figure, drawing
from mppp.cli.source import Source
from mppp.cli.verbs.fit import fit_document
from mppp.data import InputError
from mppp.report.plain_text import story_as_text

if TYPE_CHECKING:
    from mppp.analysis.one_sample import SampleResults
    from mppp.analysis.whole_survey import SurveyStudy
    from mppp.report.stories import Story


@takes_source
def analyze(
    source: Source,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a report as one HTML page.")] = None,
    plot: PlotOption = None,
    covariates: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A sheet with a row per sample, its name first.")
    ] = None,
    by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="A column of the sheet to compare by; repeat for each.")
    ] = None,
    random: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="A column that marks repeated measures, such as subject.")
    ] = None,
    min_count: MinCount = 1,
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
        for option, other in (("--plot", plot), ("--covariates", covariates)):
            if other is not None and other.resolve() == report.resolve():
                raise InputError(f"{option} and --report both name {other}. Give each its own file.")
    if (by or random) and covariates is None:
        raise InputError("--by and --random name columns of a sheet of covariates. Give that with --covariates.")
    from mppp.analysis.one_sample import AnalysisOptions, analyze_sample
    from mppp.engine.devices import use_device
    from mppp.report.stories import sample_story

    options = AnalysisOptions(min_count, bootstrap, level, seed)
    if source.is_many and plot is None:
        from mppp.analysis.sample_by_sample import analyze_survey
        from mppp.analysis.whole_survey import SurveyStudy
        from mppp.engine.execution import Execution
        from mppp.io.relations import read_covariates
        from mppp.report.survey_stories import survey_story

        with executor_at(scheduler) as executor:
            execution, sheet = Execution(device, executor), covariates and read_covariates(covariates)
            with use_device(execution.local_devices):
                study = SurveyStudy.of(source.data, sheet, by, random, options)
            table = study.added_to(analyze_survey(source.data, options, execution, checkpoint))
        story = survey_story(source.name, table, study, options, source.pooled)
        _print_survey(table, study, story, format)
        _write_report(source, report, story)
        return

    if covariates:
        raise InputError("--covariates compares samples. Give a table of several, and neither --sample nor --plot.")
    with use_device(device):
        results = analyze_sample(source.one(), options)
        story = sample_story(source.name, results, source.pooled)
        if format is Format.table:
            print(story_as_text(story))
        else:
            _print_data(source, results, story, format)
        _write_report(source, report, story)
        if plot is not None:
            from mppp.report.captioned_figures import main_figure

            with drawing(source, plot) as ax:
                main_figure(results).draw(ax=ax)


def _print_survey(table: Any, study: "SurveyStudy", story: "Story", format: Format) -> None:
    if format is Format.table:
        print(story_as_text(story))
        return
    for caution in (*study.design.cautions, *story.caveats):
        print_message(f"warning: {caution}")
    if study.contrasts is None or format is Format.csv:
        print_table(table if study.contrasts is None else study.contrasts, format)
        return
    document = {name: getattr(story, name) for name in ("summary", "findings", "caveats", "methods")}
    print_json(document | study.contrasts.attrs | {"contrasts": study.contrasts, "samples": table})


def _print_data(source: Source, results: "SampleResults", story: "Story", format: Format) -> None:
    from mppp.report.prose import pooling_caveat

    for caution in (*results.cautions, *([pooling_caveat(source.pooled)] if source.pooled else [])):
        print_message(f"warning: {caution}")
    if format is Format.csv:
        print_table(results.estimates_and_forecasts(), format)
        return
    document = {"sample": source.name, "species": results.sample.species, "coverage": results.assemblage.coverage}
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
