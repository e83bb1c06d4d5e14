"""The verb `simulate`."""

from typing import Annotated

import typer

from mppp.cli.common_options import Format, FormatOption, Seed
from mppp.cli.output import print_message, print_table
from mppp.data import InputError


def simulate(
    family: Annotated[str, typer.Argument(metavar="FAMILY", help="A family's name, such as ldr1.")],
    parameters: Annotated[
        list[str] | None, typer.Argument(metavar="NAME=VALUE…", help="Its parameters, such as a=15 b=0.04 c=0.8.")
    ] = None,
    effort: Annotated[
        float | None, typer.Option(help="The effort to spend. Parameters refer to effort 1, or to effort=VALUE.")
    ] = None,
    log: Annotated[bool, typer.Option("--log", help="Write a field log of (species, time) rows.")] = False,
    rho: Annotated[int | None, typer.Option(min=1, metavar="N", help="Log a species this many times at most.")] = None,
    seed: Seed = 0,
    format: FormatOption = Format.csv,
) -> None:
    """Draw a random sample from a model, as a file that the other verbs read."""
    import pandas as pd

    from mppp.models.families import model_by_name

    values: dict[str, float] = {}
    for text in parameters or []:
        name, _, value = text.partition("=")
        if name in values:
            raise InputError(f"The parameter {name} is given twice. Keep one.")
        try:
            values[name] = float(value)
        except ValueError:
            raise InputError(f"Write each parameter as NAME=VALUE, such as a=15, and not as {text!r}.") from None
    model = model_by_name(family, values)
    if log or rho:
        print_table(model.simulate_log(seed, effort=effort, rho=rho), format)
        print_message(f"Read this log with --start 0 --end {effort or model.effort:g}{f' --rho {rho}' * bool(rho)}")
    else:
        table = model.simulate(seed, effort=effort).to_dict()
        print_table(pd.DataFrame({"frequency": list(table), "species": list(table.values())}), format)
