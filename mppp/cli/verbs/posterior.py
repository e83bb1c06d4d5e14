"""The verb `posterior`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import mppp
from mppp.cli.common_options import FamilyOption, Format, FormatOption, Level, MaxCount, MinCount, Seed
from mppp.cli.input_options import takes_source
from mppp.cli.long_runs import Device
from mppp.cli.output import print_json, print_message, print_paragraph, print_table
from mppp.cli.plot_option import PlotOption, check_figure, drawing
from mppp.cli.source import Source
from mppp.data import InputError

_GROUPS = "Comparing groups of samples"


class Method(StrEnum):
    nuts = "nuts"
    laplace = "laplace"


def _group_option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel=_GROUPS, show_default=False)


@takes_source
def posterior(
    source: Source,
    family: FamilyOption = "ldr1",
    method: Annotated[Method, typer.Option(help="NUTS, or a fast approximation that checks itself.")] = Method.nuts,
    by: Annotated[
        list[str] | None,
        _group_option("TERMS", 'A covariate to compare by, or a formula such as "diet*day". Can be repeated.'),
    ] = None,
    random: Annotated[list[str] | None, _group_option("COLUMN", "A column that marks repeated measures.")] = None,
    effort_column: Annotated[
        str | None, _group_option("COLUMN", "Each sample's effort. Its number of individuals if not given.")
    ] = None,
    min_count: MinCount = 1,
    max_count: MaxCount = None,
    draws: Annotated[int, typer.Option(min=10, metavar="N", help="Draws in each of the four chains.")] = 1000,
    warmup: Annotated[int, typer.Option(min=20, metavar="N", help="Steps of each chain before those.")] = 500,
    target_accept: Annotated[float, typer.Option(help="Raise it toward 0.99 if steps diverge.")] = 0.9,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the draws as netCDF, for ArviZ.")] = None,
    plot: PlotOption = None,
    level: Level = 0.95,
    seed: Seed = 0,
    device: Device = None,
    format: FormatOption = Format.table,
) -> None:
    """The posterior of one family, or with --covariates, of the difference in diversity between groups of samples.

    Where groups differ in depth, give --family smooth. --plot draws the posterior-predictive check.
    """
    from mppp.data.checks import confidence_level

    confidence_level(level)
    check_figure(source, plot)
    if save is not None:
        source.check_output(save)
        if plot is not None and plot.resolve() == save.resolve():
            raise InputError(f"--save would write over {plot}. Give it a file of its own.")
    options: dict[str, Any] = {"family": family, "min_count": min_count, "max_count": max_count, "seed": seed}
    options |= {"draws": draws, "warmup": warmup, "target_accept": target_accept, "device": device}
    result: Any
    if by or random or effort_column:
        if (sheet := source.covariates) is None or not by or method is Method.laplace:
            raise InputError("To compare groups, give both --covariates and --by, and no --method.")
        result = _compare_groups(source, sheet, effort_column, options | {"by": by, "random": random}, level, format)
    elif source.is_many and not (plot or save):
        print_table(source.each(lambda sample: _sample_row(sample, method.value, options, level)), format)
        return
    else:
        result = mppp.posterior(source.one(), method=method.value, **options)
        finite = f"The probability that richness is finite is {result.prob_finite:.3g}."
        text = f"{finite} The rows of the process can be far from the values of this assemblage."
        more = {"prob_finite": result.prob_finite, "diversity": result.diversity(level=level)}
        _print_result(source, result, text, more, "summary", result.summary(level), format)
        if format is Format.table:
            print("\nThe Hill numbers of this assemblage")
            print_table(more["diversity"], format)
    if save is not None:
        with source.output(save) as draft:
            result.idata.to_netcdf(str(draft))
        print_message(f"Wrote {save}")
    if plot is not None:
        with drawing(source, plot) as ax:
            mppp.plots.predictive(result, ax=ax)


def _sample_row(sample: Any, method: Any, options: dict[str, Any], level: float) -> Any:
    import warnings

    import pandas as pd

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mppp.MpppWarning)
        result = mppp.posterior(sample, method=method, **options)
    table = result.summary(level)
    row = {"species": sample.species, "prob_finite": result.prob_finite, "richness": table["median"]["richness"]}
    row |= table.loc["richness", ["lower", "upper"]].to_dict() | table["median"].filter(like="hill").to_dict()
    return pd.DataFrame([row | {"note": " ".join(result.warnings)}])


def _compare_groups(
    source: Source, table: Any, effort: str | None, options: dict[str, Any], level: float, format: Format
) -> Any:
    import pandas as pd

    from mppp.data.studies.sample_rows import column_of
    from mppp.inference.bayes.priors import as_code

    efforts = column_of(table, effort) if effort else None
    result = mppp.hierarchical(source.data, table, effort=efforts, **options)
    if not result.covariates:
        raise InputError("--by names no covariate to compare by. Give a column of --covariates.")
    contrasts = {name: result.contrast(name, level=level) for name in result.covariates}
    text = (
        f"Each row is the ratio of a typical sample of one group to that of another. species is the number expected "
        f"at an effort of {result.effort:,.6g}{'' if effort else ' individuals'}."
    )
    terms = result.summary().index.unique("term")
    for name in (each for each in result.covariates if each in terms):
        text += f" {name} holds numbers, so it is fitted as a slope; to make it a category, write C({name})."
    if any(":" in term and not term.startswith("spread[") for term in terms):
        text += " Under an interaction, a ratio is an average over the other covariates."
    rows = pd.concat(contrasts, names=["covariate", None]).droplevel(1)
    more = {"effort": result.effort, "priors": {name: as_code(each) for name, each in result.priors.items()}}
    _print_result(source, result, text, more, "contrasts", rows, format)
    if format is Format.table:
        print(f"\npriors={result.priors!r}")
    return result


def _print_result(
    source: Source, result: Any, text: str, more: dict[str, Any], key: str, table: Any, format: Format
) -> None:
    checks = ", ".join(f"{name} {value:.4g}" for name, value in result.diagnostics.items())
    if format is Format.json:
        document = {name: getattr(result, name) for name in ("family", "diagnostics", "warnings")}
        print_json({"sample": source.name} | document | more | {key: table})
        return
    (print_paragraph if format is Format.table else print_message)(
        f"{source.name}: posterior of {result.family} ({checks}). {text}"
    )
    if format is Format.table:
        print()
    print_table(table, format)
