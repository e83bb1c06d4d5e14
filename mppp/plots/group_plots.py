"""Figures of groups of samples."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mppp.plots.style import COLOURS, add_legend, as_float_array, log_axis, prepared_axes
from mppp.plots.table_marks import legend_entry, require_table, short_name, value_axis

if TYPE_CHECKING:
    import pandas as pd

_ORDER_NAMES: dict[float, str] = {0: "Richness", 1: "Shannon", 2: "Simpson"}
_NOT_HILL_NUMBERS = ("evenness", "individuals")


def contrasts(table: "pd.DataFrame", *, ax: Axes | None = None) -> Axes:
    """The ratios of `compare_groups` with their intervals, in a row for each contrast."""
    require_table(table, "compare_groups", "covariate", "group", "against", "q", "ratio", "lower", "upper")
    ax, within = prepared_axes(ax), table["within"] if "within" in table else [""] * len(table)
    keys = list(zip(table["covariate"], table["group"], table["against"], within, strict=True))
    places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    measures = table["measure"] if "measure" in table else [""] * len(table)
    names = np.array([_label(*each) for each in zip(measures, as_float_array(table["q"]), strict=True)])
    ratio, lower, upper = (as_float_array(table[column]) for column in ("ratio", "lower", "upper"))
    ax.axvline(1, color="0.7", linewidth=1)
    for step, name in enumerate(series := dict.fromkeys(names)):
        chosen, colour = names == name, COLOURS[step % len(COLOURS)]
        y = np.array([places[key] for key in keys])[chosen] + 0.7 * (step + 0.5) / len(series) - 0.35
        ax.hlines(y, lower[chosen], upper[chosen], color=colour)
        ax.plot(ratio[chosen], y, "osD^vPX*<>h"[step % 11], color=colour, markersize=5, label=name)
    several = table["covariate"].nunique() > 1
    labels = [
        f"{short_name(name)}: " * several + f"{short_name(a)} ÷ {short_name(b)}" + f"\n{short_name(cell)}" * bool(cell)
        for name, a, b, cell in places
    ]
    ax.set_yticks(range(len(places)), labels, fontsize="small")
    ax.set(
        ylim=(len(places) - 0.5, -0.5),
        xlabel="Ratio" if set(measures) & set(_NOT_HILL_NUMBERS) else "Ratio of diversity",
    )
    log_axis(ax, "x")
    low, high = ax.get_xlim()
    if high < 6 * low:
        ax.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.4g}"))
    add_legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _label(measure: str, q: float) -> str:
    if measure in _NOT_HILL_NUMBERS or measure.startswith(("Faith", "phylogenetic", "functional")):
        return measure[0].upper() + measure[1:].removesuffix(" diversity")
    return _ORDER_NAMES.get(q, f"q = {q:g}")


def curves_by_group(ax: Axes, x: Any, y: Any, groups: "pd.Series", levels: list[str]) -> Axes:
    """A line for each row of x and y, in its group's colour, with a dot at its end."""
    ax, faint = prepared_axes(ax), len(groups) > len(COLOURS)
    colours = [COLOURS[levels.index(group) % len(COLOURS)] for group in groups]
    style: dict[str, Any] = {"linewidths": 0.7, "alpha": 0.55} if faint else {}
    ax.add_collection(LineCollection(list(np.stack([x, y], axis=-1)), colors=colours, **style))
    ax.scatter(x[:, -1], y[:, -1], 6 if faint else 20, colours)
    if 1 < len(levels) <= len(COLOURS):
        for level, colour in zip(levels, COLOURS, strict=False):
            legend_entry(ax, short_name(level), color=colour)
        add_legend(ax, loc="upper left")
    value_axis(ax, "y")
    return ax


def values_by_group(ax: Axes, values: "pd.Series", groups: "pd.Series", levels: list[str]) -> Axes:
    """A dot for each sample, spread sideways within its group, and a bar at each group's median."""
    ax, rng = prepared_axes(ax), np.random.default_rng(0)
    for place, level in enumerate(levels):
        own = as_float_array(values[groups == level].dropna())
        size, colour = np.clip(40 / np.sqrt(own.size + 1), 1.5, 18), COLOURS[place % len(COLOURS)]
        ax.scatter(place + rng.uniform(-0.22, 0.22, own.size), own, 2 * size, colour, alpha=0.7, linewidths=0)
        if own.size:
            ax.hlines(np.median(own), place - 0.33, place + 0.33, color="black")
    names = [short_name(level) for level in levels]
    slanted: dict[str, Any] = {"rotation": 40, "ha": "right"} if len(names) * max(map(len, names)) > 32 else {}
    ax.set_xticks(range(len(levels)), names, fontsize="small", **slanted)
    ax.set_xlim(-0.6, len(levels) - 0.4)
    value_axis(ax, "y")
    return ax
