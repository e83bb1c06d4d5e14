"""The verbs `fit` and `compare`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import mppp
from mppp.cli.common_options import Bootstrap, FamilyOption, Format, FormatOption, Level, MaxCount, MinCount, Seed
from mppp.cli.input_options import takes_source
from mppp.cli.long_runs import Checkpoint, Device, Scheduler, executor_at
from mppp.cli.output import print_json, print_paragraph, print_table
from mppp.cli.plot_option import PlotOption, check_figure, drawing
from mppp.cli.source import Source
from mppp.data import InputError, UndeterminedError
from mppp.data.phrases import format_number

if TYPE_CHECKING:
    from mppp.inference import Fit


@takes_source
def fit(
    source: Source,
    family: FamilyOption = "ldr1",
    min_count: MinCount = 1,
    max_count: MaxCount = None,
    bootstrap: Bootstrap = 0,
    plot: PlotOption = None,
    level: Level = 0.95,
    seed: Seed = 0,
    device: Device = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    format: FormatOption = Format.table,
) -> None:
    """Fit one family by maximum likelihood, to one sample or to each of many.

    --plot draws the observed against the fitted frequencies.
    """
    check_figure(source, plot)
    window: dict[str, Any] = {"min_count": min_count, "max_count": max_count}
    if (source.is_many and not (plot or bootstrap)) or checkpoint:
        if plot or bootstrap:
            raise InputError("--checkpoint is for many samples, and --plot and --bootstrap are for one.")
        with executor_at(scheduler) as executor:
            run = {"device": device, "executor": executor, "checkpoint": checkpoint, "chunk": checkpoint and 256}
            print_table(mppp.fit_many(source.data, family, **window, **run), format)
        return
    import pandas as pd

    from mppp.data.results.result_tables import tidy
    from mppp.inference.likelihood.count_window import count_window_of

    with executor_at(scheduler) as executor:
        result = mppp.fit(source.one(), family, **window, device=device)
        q = [0] if count_window_of(result).max_count else [0, 1, 2]
        if bootstrap:
            replicates = result.bootstrap(bootstrap, seed, executor=executor)
            intervals, hill = replicates.summary(level), replicates.hill(q, level)
        else:
            intervals, hill = result.profile(level=level), result.profile(q, level)
    parameters = result.summary().join(intervals[["lower", "upper"]])[["estimate", "se", "lower", "upper", "note"]]
    if format is Format.json:
        print_json({"sample": source.name} | fit_document(result) | {"parameters": parameters, "hill": hill})
    elif format is Format.csv:
        hill = hill.rename(index="hill_{:g}".format).assign(note="Its interval stands in for a standard error.")
        print_table(tidy(pd.concat([parameters, hill]).rename_axis("quantity").reset_index()), format)
    else:
        _print_text(source.name, result)
        kind = f"{100 * level:g}% {'bootstrap' if bootstrap else 'profile-likelihood'} intervals"
        for title, table in [("Parameters", parameters), ("Hill numbers of the process (q = 0 is richness)", hill)]:
            print(f"\n{title}, with {kind}")
            print_table(table, format)
        print("For those of this assemblage, use mppp diversity.")
    if plot is not None:
        with drawing(source, plot) as ax:
            mppp.plots.frequencies(result, ax=ax)


@takes_source
def compare(
    source: Source,
    families: Annotated[str | None, typer.Option(metavar="NAME,NAME,…", help="The usual eight if not given.")] = None,
    min_count: MinCount = 1,
    max_count: MaxCount = None,
    device: Device = None,
    format: FormatOption = Format.table,
) -> None:
    """Fit several families, and rank them by AIC."""
    from mppp.models.families import as_family

    chosen = None if families is None else [as_family(name.strip()).model_type for name in families.split(",")]
    print_table(mppp.compare(source.data, chosen, min_count=min_count, max_count=max_count, device=device), format)


def fit_document(fit: "Fit") -> dict[str, Any]:
    document = {name: getattr(fit, name) for name in ("family", "params", "log_likelihood", "aic", "converged")}
    try:
        test = fit.goodness_of_fit()
        goodness = {"chi2": test.statistic, "df": test.df, "p_value": test.p_value, "misplaced": test.misplaced}
    except UndeterminedError as error:
        goodness = dict.fromkeys(("chi2", "df", "p_value", "misplaced"), None) | {"note": str(error)}  # type: ignore
    return document | {"at_boundary": fit.at_boundary, "goodness_of_fit": goodness}


def _print_text(name: str, fit: "Fit") -> None:
    print_paragraph(f"{name}: {fit.family}, log-likelihood {fit.log_likelihood:,.2f}, AIC {fit.aic:,.2f}.")
    if fit.at_boundary:
        print_paragraph(f"The optimum is on the boundary {', '.join(fit.at_boundary)}.")
    test = fit_document(fit)["goodness_of_fit"]
    print_paragraph(
        test.get("note")
        or f"Pearson's χ² = {format_number(test['chi2'])} on {test['df']} df, p = {format_number(test['p_value'])}."
    )
