"""Figures of Hill numbers and rank abundance."""

from itertools import cycle
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from matplotlib.axes import Axes

from mppp.data import InputError
from mppp.plots.style import COLOURS, as_float_array, prepared_axes
from mppp.plots.table_marks import (
    MAX_LABELLED_ROWS,
    NEUTRAL_COLOUR,
    dot_plot,
    finish_legend,
    interval_and_infinities,
    label_rows,
    legend_entry,
    line_with_interval,
    require_table,
    sample_count,
    styled_samples,
    value_axis,
)

if TYPE_CHECKING:
    import pandas as pd

_MARKERS = "osD^vPX*"
_MAX_DOTTED_ROWS = 150
_HILL = "Hill number"


def rarefaction(table: "pd.DataFrame", by: Literal["size", "coverage"] = "size", *, ax: Axes | None = None) -> Axes:
    """The curves of `classical.curve` against size or coverage: solid where rarefied, dashed where extrapolated.

    A table with one point per sample and order, such as that of `classical.standardize`, is drawn a sample to a row.
    """
    require_table(table, "classical.curve", "size", "q", "hill", "coverage", "method")
    if by not in ("size", "coverage"):
        raise InputError(f'by must be "size" or "coverage", not {by!r}.')
    ax, orders, several = prepared_axes(ax), table["q"].unique().tolist(), sample_count(table) > 1
    if several and not table.duplicated(["sample", "q"]).any():
        return _standardized_dots(ax, table, orders)
    for name, rows, style in styled_samples(table):
        for q, colour, marker in zip(orders, cycle(COLOURS), cycle(_MARKERS), strict=False):
            own = style if several and "alpha" not in style else style | {"color": colour}
            _rarefaction_curve(ax, rows[rows["q"] == q].sort_values("size"), by, marker, own)
        if name is not None:
            legend_entry(ax, name, **style)
    if len(orders) > 1:
        for q, colour, marker in zip(orders, cycle(COLOURS), cycle(_MARKERS), strict=False):
            legend_entry(
                ax,
                f"q = {q:g}",
                color=NEUTRAL_COLOUR if 1 < sample_count(table) <= len(COLOURS) else colour,
                marker=marker,
            )
    for method, line in (("rarefied", "-"), ("extrapolated", "--")):
        if (table["method"] == method).any():
            legend_entry(ax, method.capitalize(), linestyle=line)
    heights = as_float_array(table["hill"])
    peaks = [heights[np.isfinite(heights) & (as_float_array(table["q"]) == q)].max(initial=0) for q in orders]
    value_axis(ax, "y", logarithmic=0 < 30 * min(peaks) < max(peaks))
    if by == "size":
        value_axis(ax, "x", whole=True)
    ylabel = _HILL if len(orders) > 1 else f"{_HILL} of order {orders[0]:g}"
    ax.set(xlabel="Sample size" if by == "size" else "Sample coverage", ylabel=ylabel)
    if infinite_count := int(np.isinf(as_float_array(table[by])).sum()):
        legend_entry(ax, f"{infinite_count:,} at infinite size, not drawn", linestyle="")
    return finish_legend(ax, heights)


def hill_profile(table: "pd.DataFrame", *, ax: Axes | None = None) -> Axes:
    """The Hill numbers of `diversity` or `classical.hill` against their order. The sample's own are dotted."""
    if {"q", "estimate"} <= set(getattr(table, "columns", ())):
        if table.dropna(subset="q").duplicated(table.columns.intersection(["sample", "q"])).any() and "effort" in table:
            raise InputError("A profile is drawn at one effort. Choose its rows, or give mppp.diversity one effort.")
        table = table.assign(hill=table["estimate"], observed=table.get("observed", np.nan))
    require_table(table, "classical.hill", "q", "observed", "hill")
    ax, heights = prepared_axes(ax), as_float_array(table["hill"])
    corrected = not np.array_equal(heights, as_float_array(table["observed"]), equal_nan=True)
    for name, rows, style in styled_samples(table.sort_values("q", kind="stable")):
        line_with_interval(
            ax,
            as_float_array(rows["q"]),
            rows,
            "hill",
            style | {"marker": "o" if len(rows) < 10 else "", "markersize": 4},
        )
        if corrected and "alpha" not in style:
            ax.plot(
                as_float_array(rows["q"]),
                as_float_array(rows["observed"]),
                ":",
                marker="_" if len(rows) == 1 else "",
                **style,
            )
        if name is not None:
            legend_entry(ax, name, **style)
    legend_entry(ax, "Estimated" if corrected else "Observed")
    if corrected and sample_count(table) <= len(COLOURS) and table["observed"].notna().any():
        legend_entry(ax, "Observed", linestyle=":")
    finite = heights[np.isfinite(heights) & (heights > 0)]
    value_axis(ax, "y", logarithmic=finite.size > 0 and finite.max() > 100 * finite.min())
    ax.set(xlabel="Order q", ylabel="Branch diversity" if "lineages" in table else _HILL)
    return finish_legend(ax, heights)


def rank_abundance(table: "pd.DataFrame", *, ax: Axes | None = None) -> Axes:
    """The distribution of `classical.ranks`: solid for the species seen, dashed for those missed."""
    require_table(table, "classical.ranks", "rank", "species", "count", "observed", "estimate")
    ax, several = prepared_axes(ax), sample_count(table) > 1
    for name, given, style in styled_samples(table.dropna(subset="estimate")):
        # A row that stands for many species is level from its first rank to its last.
        rows = given.iloc[np.repeat(np.arange(len(given)), 2)]
        ranks, seen = (
            _first_and_last_ranks(as_float_array(given["rank"]), as_float_array(given["species"])),
            as_float_array(rows["count"]) > 0,
        )
        dotted: dict[str, Any] = {"marker": "o", "markersize": 3} if len(table) <= _MAX_DOTTED_ROWS else {}
        line_with_interval(ax, np.where(seen, ranks, np.nan), rows, "estimate", style | dotted)
        missed: dict[str, Any] = (
            style | dotted | {"markerfacecolor": "white"} | ({} if several else {"color": COLOURS[1]})
        )
        ax.plot(np.where(seen, np.nan, ranks), as_float_array(rows["estimate"]), "--", **missed)
        if not several:
            own = given[as_float_array(given["count"]) > 0].sort_values("observed", ascending=False)
            species = as_float_array(own["species"])
            places = _first_and_last_ranks(species.cumsum() - species + 1, species)
            ax.plot(
                places, as_float_array(own["observed"]).repeat(2), ":", color="black", linewidth=1, label="As observed"
            )
        if name is not None:
            legend_entry(ax, name, **style)
    legend_entry(ax, "Detected species", color=NEUTRAL_COLOUR if several else COLOURS[0])
    if (as_float_array(table["count"]) == 0).any():
        legend_entry(ax, "Undetected species", color=NEUTRAL_COLOUR if several else COLOURS[1], linestyle="--")
    value_axis(ax, "x", logarithmic=ax.dataLim.x1 > 2000, whole=True)
    value_axis(ax, "y", logarithmic=True)
    # Shares of individuals add up to 1 in each sample, and shares of sampling units do not.
    shares = np.isclose((table["species"] * table["observed"]).sum(), sample_count(table.dropna(subset="estimate")))
    ax.set(xlabel="Species rank", ylabel="Relative abundance" if shares else "Incidence probability")
    return finish_legend(ax, as_float_array(table["estimate"]))


def _first_and_last_ranks(first: Any, species: Any) -> Any:
    return np.column_stack([first, first + species - 1]).ravel()


def _rarefaction_curve(ax: Axes, rows: "pd.DataFrame", by: str, marker: str, style: dict[str, Any]) -> None:
    x, y, method = as_float_array(rows[by]), as_float_array(rows["hill"]), rows["method"].to_numpy()
    within = int((method != "extrapolated").sum())
    ax.plot(x[:within], y[:within], **style)
    ax.plot(x[max(within - 1, 0) :], y[max(within - 1, 0) :], "--", **style)
    if len(rows) < 10:
        ax.plot(x, y, marker, markerfacecolor="white", markersize=4, **style)
    ax.plot(x[method == "observed"], y[method == "observed"], marker, markersize=2 if "alpha" in style else 6, **style)
    interval_and_infinities(ax, x, rows, "hill", style)


def _standardized_dots(ax: Axes, table: "pd.DataFrame", orders: list[float]) -> Axes:
    """A row for each sample, with a dot for each order."""
    names = {name: place for place, name in enumerate(table["sample"].unique())}
    for step, (q, colour, marker) in enumerate(zip(orders, cycle(COLOURS), cycle(_MARKERS), strict=False)):
        rows, shift = table[table["q"] == q], 0.5 * (step - (len(orders) - 1) / 2) / len(orders)
        size = 5 if len(names) <= MAX_LABELLED_ROWS else 2
        places = as_float_array(rows["sample"].map(names)) + shift + 1
        dot_plot(ax, places, rows, "hill", color=colour, marker=marker, markersize=size, label=f"q = {q:g}")
    label_rows(ax, names, "Sample", first=1)
    size, coverage = (as_float_array(table[name].dropna()) for name in ("size", "coverage"))
    at = f" at size {size[0]:,.0f}" if len(set(size)) == 1 else ""
    if not at and coverage.size:
        at = f" at coverage {np.median(coverage):.4g}"
    value_axis(ax, "x")
    ax.set_xlabel(_HILL + at)
    return finish_legend(ax, as_float_array(table["hill"]))
