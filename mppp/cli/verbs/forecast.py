"""The verb `forecast`."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from mppp.cli.common_options import Format, FormatOption, Level, MinCount, Seed, Unit, parse_numbers
from mppp.cli.input_options import takes_source
from mppp.cli.long_runs import Checkpoint, Device, Scheduler, executor_at
from mppp.cli.output import print_message, print_table
from mppp.cli.plot_option import PlotOption, check_figure, drawing
from mppp.cli.source import Source
from mppp.data import InputError, Survey

if TYPE_CHECKING:
    import pandas as pd


def _numbers_option(help: str) -> Any:
    return typer.Option(metavar="N,N,…", help=help, show_default=False)


@takes_source
def forecast(
    source: Source,
    at: Annotated[
        str | None, _numbers_option("The total efforts to forecast for. 2,5,10 times the sample's if not given.")
    ] = None,
    unit: Annotated[
        Unit | None,
        typer.Option(
            help="The unit of --at and of the effort needed. If not given, multiples, or for the latter any units.",
            show_default=False,
        ),
    ] = None,
    species: Annotated[str | None, _numbers_option("Give the effort needed to reach this many species.")] = None,
    coverage: Annotated[
        str | None, _numbers_option("Give the effort needed to reach this coverage, such as 0.99.")
    ] = None,
    backtest: Annotated[bool, typer.Option("--backtest", help="Test the method on a part of this sample.")] = False,
    at_least: Annotated[
        int | None, typer.Option(min=1, metavar="R", help="Count species seen R times or more.")
    ] = None,
    min_count: MinCount = 1,
    plot: PlotOption = None,
    level: Level = 0.95,
    seed: Seed = 0,
    device: Device = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    format: FormatOption = Format.table,
) -> None:
    """How many species more sampling will find, with prediction intervals."""
    check_figure(source, plot)
    targets: dict[str, Any] = {
        name: parse_numbers(text, f"--{name}") for name, text in [("species", species), ("coverage", coverage)] if text
    }
    if targets and (at or backtest):
        raise InputError("--species and --coverage ask for an effort, and do not go with --at or --backtest.")
    if backtest and (at_least or unit not in (None, Unit.multiples)):
        raise InputError("--backtest works in multiples of the effort, and on all species. Drop --unit and --at-least.")
    if not (at or targets or unit in (None, Unit.multiples)):
        raise InputError(f"With --unit {unit}, say where to forecast with --at.")
    if (scheduler or checkpoint) and (targets or backtest):
        raise InputError("--scheduler and --checkpoint are for plain forecasts. Leave them out here.")
    import mppp
    from mppp.engine.devices import use_device
    from mppp.inference.prediction.required_effort import default_unit

    efforts = parse_numbers(at, "--at") if at else [2, 10] if backtest else [2, 5, 10]
    common: dict[str, Any] = {"min_count": min_count, "level": level, "seed": seed}
    unit = unit or Unit(default_unit(source.data) if targets else "multiples")
    options: dict[str, Any] = common | {"unit": unit.value, "at_least": at_least}
    if backtest:
        with use_device(device):
            table = source.each(lambda sample: mppp.backtest(sample, efforts, **common))
    elif targets:
        with use_device(device):
            table = mppp.effort_needed(source.data, **targets, **options)
    else:
        with executor_at(scheduler) as executor:
            run = {"device": device, "executor": executor, "checkpoint": checkpoint}
            table = mppp.forecast(source.data, efforts, **run, **options)
    print_table(table, format)
    if unit is Unit.units:
        print_message("The efforts are numbers of units in all, those in hand included.")
    if not backtest:
        _print_grounds(source, table)
    if plot is not None:
        with use_device(None if scheduler else device), drawing(source, plot) as ax:
            mppp.plots.forecast(_curve(source, table, options), ax=ax)


def _print_grounds(source: Source, table: "pd.DataFrame") -> None:
    """What the forecast rests on and assumes."""
    from mppp.inference.prediction.cautions import ASSUMES_INDEPENDENCE
    from mppp.report.prose import patterns_in_words, pooling_caveat

    for member in table.attrs.get("members", []):
        print_message(
            "A smooth density of rates with {parameters:.1f} effective parameters was fitted to {species:,} "
            "species with counts {min_count} to {max_count}.".format(**member)
        )
    if "patterns" in table.attrs:
        print_message(patterns_in_words(table.attrs["patterns"]))
    if source.pooled:
        print_message(f"warning: {pooling_caveat(source.pooled)}")
    elif "assumption" in table.attrs or (isinstance(source.data, Survey) and source.data.units is None):
        print_message(ASSUMES_INDEPENDENCE)


def _curve(source: Source, table: "pd.DataFrame", options: dict[str, Any]) -> "pd.DataFrame":
    """The whole curve, as far as the table goes."""
    from mppp.inference.prediction.forecast_options import ForecastOptions
    from mppp.inference.prediction.forecasts import forecast_for_figure

    reached = table["effort"].to_numpy(float, na_value=np.nan) if "effort" in table else np.zeros(0)
    return forecast_for_figure(
        source.data, reached[np.isfinite(reached)].max(initial=0), ForecastOptions.checked(**options)
    )
