"""The options --plot and --report."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mppp.cli.output import print_message
from mppp.cli.source import Source
from mppp.data import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mppp.report.sections import Story

PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw the figure in a .png, .pdf or .svg file.")
]
ReportOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Write a report as one HTML page.")]
_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")


def check_figure(source: Source, path: Path | None) -> None:
    """Raise now what `drawing` would raise, before long work starts."""
    if path is not None:
        source.check_output(path)
        if path.suffix.lower() not in _SUFFIXES:
            raise InputError(f"{path}: the name of a figure gives its format. End it in .png, .pdf or .svg.")


@contextmanager
def drawing(source: Source, path: Path) -> Iterator["Axes"]:
    """Yields axes, and saves their figure whole or not at all."""
    from matplotlib.figure import Figure

    from mppp.plots.style import FIGURE_SIZE

    check_figure(source, path)
    figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
    yield figure.subplots()
    with source.output(path) as draft:
        figure.savefig(draft, dpi=200)
    print_message(f"Wrote {path}")


def write_report(source: Source, path: Path | None, story: "Story") -> None:
    if path is None:
        return
    from mppp.report.page import story_as_page

    page = story_as_page(story, source.notes)
    with source.output(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    print_message(f"Wrote {path}")
