"""The verb `ranks`."""

from typing import Annotated

import typer

from mppp.cli.classical_options import Replicates
from mppp.cli.common_options import Format, FormatOption, Level, Seed
from mppp.cli.input_options import takes_source
from mppp.cli.output import print_table
from mppp.cli.plot_option import PlotOption, check_figure, drawing
from mppp.cli.source import Source
from mppp.data import UndeterminedError
from mppp.data.checks import confidence_level


@takes_source
def ranks(
    source: Source,
    bootstrap: Replicates = 200,
    max_rows: Annotated[
        int, typer.Option(min=1, metavar="N", help="With more species than this, equal counts share a row.")
    ] = 100_000,
    level: Level = 0.95,
    seed: Seed = 0,
    format: FormatOption = Format.table,
    plot: PlotOption = None,
) -> None:
    """Estimate the relative abundance of every species, seen or not, from the most common down."""
    from mppp import classical

    check_figure(source, plot)
    confidence_level(level)
    table = source.each(
        lambda sample: classical.ranks(sample, bootstrap=bootstrap, seed=seed, level=level, max_rows=max_rows)
    )
    print_table(table, format)
    if plot is not None:
        from mppp import plots

        if "rank" not in table:
            raise UndeterminedError("No sample has a distribution to draw. The table's notes say why.")
        with drawing(source, plot) as ax:
            plots.rank_abundance(table, ax=ax)
