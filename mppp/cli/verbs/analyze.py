"""The verb `analyze`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mppp.cli.common_options import Bootstrap, Format, FormatOption, Level, MinCount, Seed
from mppp.cli.long_runs import Checkpoint, Scheduler, executor_at
from mppp.cli.output import print_json, print_message, print_paragraph, print_table
from mppp.cli.plot_option import PlotOption, check_figure, drawing
from mppp.cli.source import Source, takes_source
from mppp.data import InputError

if TYPE_CHECKING:
    from mppp.inference.analysis import Analysis


@takes_source
def analyze(
    source: Source,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a report as one HTML page.")] = None,
    plot: PlotOption = None,
    min_count: MinCount = 1,
    bootstrap: Bootstrap = 0,
    level: Level = 0.95,
    seed: Seed = 0,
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
    from mppp.inference.analysis import Analysis
    from mppp.report import words

    options: dict[str, Any] = {"min_count": min_count, "replicates": bootstrap, "level": level, "seed": seed}
    if source.is_many and plot is None:
        from mppp.inference.analysis import analyse_many

        with executor_at(scheduler) as executor:
            print_table(table := analyse_many(source.data, executor, checkpoint, **options), format)
        if report is not None:
            from mppp.report.page import survey_page

            methods = words.methods(None, **options)
            _write(source, report, survey_page(source.name, table, methods, source.notes))
        return

    analysis = Analysis.of(source.one(), **options)
    (_show_text if format is Format.table else _show_data)(source.name, analysis, format)
    if report is not None:
        from mppp.report.page import page

        _write(source, report, page(source.name, analysis, source.notes))
    if plot is not None:
        from mppp.report.figures import main_figure

        with drawing(source, plot) as ax:
            main_figure(analysis)(ax=ax)


def _show_text(name: str, analysis: "Analysis", format: Format) -> None:
    from mppp.report import words

    print_paragraph(f"{name}: {words.summary(analysis.sample)}")
    print()
    for text in (*words.findings(analysis), *words.caveats(analysis)):
        print_paragraph(f"- {text}", indent="  ")
    for title, table in words.tables(analysis):
        print(f"\n{title}")
        print_table(table, format)


def _show_data(name: str, analysis: "Analysis", format: Format) -> None:
    from mppp.cli.verbs.fit import fit_document
    from mppp.report import words

    for caution in analysis.cautions:
        print_message(f"warning: {caution}")
    if format is Format.csv:
        print_table(analysis.with_forecasts(), format)
        return
    document = {"sample": name, "species": analysis.sample.species, "summary": words.summary(analysis.sample)}
    document |= {"findings": words.findings(analysis), "caveats": words.caveats(analysis)}
    document |= {"forecast": analysis.forecast, "estimates": analysis.estimates, "comparison": analysis.comparison}
    print_json(document | {"fit": analysis.fit and fit_document(analysis.fit), "methods": words.methods_of(analysis)})


def _write(source: Source, path: Path, text: str) -> None:
    with source.output(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    print_message(f"Wrote {path}")
