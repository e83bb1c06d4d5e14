"""The verb `curve`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mppp.cli.classical_options import (
    Depth,
    DistanceFile,
    DropUnmatched,
    Replicates,
    Threshold,
    TraitFile,
    TreeFile,
    related,
)
from mppp.cli.common_options import Format, FormatOption, Level, Orders, Seed, parse_numbers
from mppp.cli.input_options import takes_source
from mppp.cli.output import print_table
from mppp.cli.plot_option import PlotOption, check_figure, drawing
from mppp.cli.source import Source
from mppp.data import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Common(StrEnum):
    coverage = "coverage"
    size = "size"


@takes_source
def curve(
    source: Source,
    q: Orders = "0,1,2",
    sizes: Annotated[
        str | None, typer.Option(metavar="N,N,…", help="Sample sizes; else 40, up to twice the sample's.")
    ] = None,
    coverages: Annotated[str | None, typer.Option(metavar="C,C,…", help="Sample coverages, in place of sizes.")] = None,
    common: Annotated[Common | None, typer.Option(help="Compare the samples at the most that all can reach.")] = None,
    bootstrap: Replicates = 50,
    analytic: Annotated[bool, typer.Option("--analytic", help="Intervals from formulas, for --q 0 by size.")] = False,
    tree: TreeFile = None,
    depth: Depth = None,
    distances: DistanceFile = None,
    traits: TraitFile = None,
    threshold: Threshold = None,
    drop_unmatched: DropUnmatched = False,
    level: Level = 0.95,
    seed: Seed = 0,
    format: FormatOption = Format.table,
    plot: PlotOption = None,
    plot_by: Annotated[
        Common | None, typer.Option(help="The figure's horizontal axis.", show_default="as computed")
    ] = None,
) -> None:
    """Rarefy and extrapolate Hill numbers, by sample size or by coverage."""
    from mppp import classical

    source, phylogeny, apart = related(source, tree, distances, traits, drop_unmatched)
    check_figure(source, plot)
    if common is not None and (sizes is not None or coverages is not None or analytic):
        raise InputError("--common chooses the size or coverage itself. Leave out --sizes, --coverages and --analytic.")
    if plot_by is not None and plot is None:
        raise InputError("--plot-by is for a figure. Give --plot FILE too.")
    options: dict[str, Any] = {"q": parse_numbers(q, "--q"), "tree": phylogeny, "depth": depth}
    options |= {"distances": apart, "threshold": threshold, "bootstrap": bootstrap, "level": level, "seed": seed}
    if common is not None:
        table = classical.standardize(source.data, by=common.value, **options)
    else:
        table = classical.curve(
            source.data,
            sizes=None if sizes is None else parse_numbers(sizes, "--sizes"),
            coverages=None if coverages is None else parse_numbers(coverages, "--coverages"),
            analytic=analytic,
            **options,
        )
    print_table(table, format)
    if plot is not None:
        with drawing(source, plot) as ax:
            panels = _draw(table, plot_by or (Common.size if coverages is None else Common.coverage), ax)
            name = "Branch diversity" if tree else "Functional diversity" if apart else "Hill number"
            for panel in panels:
                for axis in (panel.xaxis, panel.yaxis):
                    axis.set_label_text(axis.get_label_text().replace("Hill number", name))


def _draw(table: "pd.DataFrame", by: Common, ax: "Axes") -> list["Axes"]:
    """The curves of several samples get a panel for each order, which keeps them apart."""
    from mppp import plots

    orders = table["q"].unique()
    if "sample" not in table or not table.duplicated(["sample", "q"]).any() or not 1 < len(orders) < 7:
        return [plots.rarefaction(table, by.value, ax=ax)]
    figure: Any = ax.figure
    ax.remove()
    figure.set_size_inches(3.3 * len(orders) + 1.5, 3.6)
    for panel, q in zip(figure.subplots(1, len(orders)), orders, strict=True):
        legend = plots.rarefaction(table[table["q"] == q], by.value, ax=panel).get_legend()
        if legend is not None and q != orders[-1]:
            legend.remove()
    return figure.axes
