"""The verb `diversity`."""

from mppp.cli.common_options import Format, FormatOption, Level, MinCount, Orders, Seed, parse_numbers
from mppp.cli.input_options import takes_source
from mppp.cli.long_runs import Device
from mppp.cli.output import print_message, print_table
from mppp.cli.plot_option import PlotOption, check_figure, drawing
from mppp.cli.source import Source


@takes_source
def diversity(
    source: Source,
    q: Orders = "0,1,2",
    min_count: MinCount = 1,
    plot: PlotOption = None,
    level: Level = 0.95,
    seed: Seed = 0,
    device: Device = None,
    format: FormatOption = Format.table,
) -> None:
    """How diverse the sampled assemblage is: its richness, and its Shannon and Simpson diversity."""
    check_figure(source, plot)
    import mppp
    from mppp.report.prose import pooling_caveat
    from mppp.report.rounding import rounded_table

    table = mppp.diversity(source.data, parse_numbers(q, "--q"), min_count, level, seed, device=device)
    print_table(rounded_table(table, "estimate") if format is Format.table else table, format)
    if source.pooled:
        print_message(f"warning: {pooling_caveat(source.pooled)}")
    if plot is not None:
        with drawing(source, plot) as ax:
            mppp.plots.hill_profile(table, ax=ax)
