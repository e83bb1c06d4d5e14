"""The verb `analyze`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    from mppp.report.stories import Story


@takes_source
def analyze(
    source: Source,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a report as one HTML page.")] = None,
    plot: PlotOption = None,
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

    --plot draws the D1/D2 plot, or for a sample without complete counts, its accumulation curve.
    """
    check_figure(source, plot)
    if report is not None:
        source.check_output(report)
        if plot is not None and plot.resolve() == report.resolve():
            raise InputError(f"--plot and --report both name {plot}. Give each its own file.")
    from mppp.analysis.one_sample import AnalysisOptions, analyze_sample
    from mppp.engine.devices import use_device
    from mppp.report.stories import sample_story

    options = AnalysisOptions(min_count, bootstrap, level, seed)
    if source.is_many and plot is None:
        from mppp.analysis.sample_by_sample import analyze_survey
        from mppp.engine.execution import Execution
        from mppp.report.prose import pooling_caveat
        from mppp.report.stories import survey_story

        with executor_at(scheduler) as executor:
            table = analyze_survey(source.data, options, Execution(device, executor), checkpoint)
        print_table(table, format)
        if source.pooled:
            print_message(f"warning: {pooling_caveat(source.pooled)}")
        _write_report(source, report, survey_story(source.name, table, options, source.pooled))
        return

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
