"""The verb `analyze`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mppp.cli.common_options import Bootstrap, Format, FormatOption, Level, MinCount, Seed
from mppp.cli.input_options import takes_source
from mppp.cli.long_runs import Checkpoint, Device, Scheduler, executor_at
from mppp.cli.output import print_json, print_message, print_paragraph, print_table
from mppp.cli.plot_option import PlotOption, check_figure, drawing
from mppp.cli.source import Source
from mppp.cli.verbs.fit import fit_document
from mppp.data import InputError

if TYPE_CHECKING:
    from mppp.analysis.one_sample import Analysis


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
    from mppp.report import prose

    options = AnalysisOptions(min_count, bootstrap, level, seed)
    if source.is_many and plot is None:
        from mppp.analysis.sample_by_sample import analyze_survey
        from mppp.engine.execution import Execution

        with executor_at(scheduler) as executor:
            table = analyze_survey(source.data, options, Execution(device, executor), checkpoint)
        print_table(table, format)
        if source.pooled:
            print_message(f"warning: {prose.pooling_caveat(source.pooled)}")
        if report is not None:
            from mppp.report.page import survey_page

            _write_report(
                source, report, survey_page(source.name, table, prose.methods(options), source.notes, source.pooled)
            )
        return

    with use_device(device):
        _present(source, analyze_sample(source.one(), options), format, report, plot)


def _present(source: Source, analysis: "Analysis", format: Format, report: Path | None, plot: Path | None) -> None:
    (_print_text if format is Format.table else _print_data)(source, analysis, format)
    if report is not None:
        from mppp.report.page import sample_page

        _write_report(source, report, sample_page(source.name, analysis, source.notes, source.pooled))
    if plot is not None:
        from mppp.report.captioned_figures import main_figure

        with drawing(source, plot) as ax:
            main_figure(analysis)(ax=ax)


def _print_text(source: Source, analysis: "Analysis", format: Format) -> None:
    from mppp.report import prose

    print_paragraph(f"{source.name}: {prose.summary(analysis.sample)}")
    print()
    for text in (*prose.findings(analysis), *prose.caveats(analysis, source.pooled)):
        print_paragraph(f"- {text}", indent="  ")
    for title, table in prose.titled_tables(analysis):
        print(f"\n{title}")
        print_table(table, format)


def _print_data(source: Source, analysis: "Analysis", format: Format) -> None:
    from mppp.report import prose

    for caution in (*analysis.cautions, *([prose.pooling_caveat(source.pooled)] if source.pooled else [])):
        print_message(f"warning: {caution}")
    if format is Format.csv:
        print_table(analysis.estimates_and_forecasts(), format)
        return
    document = {"sample": source.name, "species": analysis.sample.species, "summary": prose.summary(analysis.sample)}
    document |= {"findings": prose.findings(analysis), "caveats": prose.caveats(analysis, source.pooled)}
    document |= {"forecast": analysis.forecast, "estimates": analysis.estimates, "comparison": analysis.comparison}
    print_json(
        document
        | {"fit": analysis.fit and fit_document(analysis.fit), "methods": prose.methods(analysis.options, analysis)}
    )


def _write_report(source: Source, path: Path, text: str) -> None:
    with source.output(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    print_message(f"Wrote {path}")
