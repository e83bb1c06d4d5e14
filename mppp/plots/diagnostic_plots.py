"""The diagnostic plots of Li and Li (section 6)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mppp import classical
from mppp.data import InputError, as_frequencies
from mppp.plots.fit_plots import named_models
from mppp.plots.style import COLOURS, add_legend, as_float_array, prepared_axes, shade_interval

_AHEAD = 1.5
_CHECKS = {
    "poisson": ("Poisson", "Effort t", "log ψ′(t)"),
    "geometric": ("Geometric", "Effort t", "1/√ψ′(t)"),
    "logseries": ("Log-series", "Effort t", "1/ψ′(t)"),
    "powerlaw": ("Power law", "log t", "log ψ′(t)"),
    "loglog": ("Power law, log–log", "log t", "log ψ(t)"),
}


def derivative_ratio(data: Any, fits: Any = (), order: int = 1, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """The D1/D2 plot, or with `order=2` the D2/D3 plot, with the curves of some fits or models.

    Grey guides have slope 1: a D1/D2 curve that ends steeper than they are points to infinite richness. Past the
    sample's effort, the D1/D2 plot shows the two straight lines that give Chao1 and Ê*(D).
    """
    sample = as_frequencies(data, "The derivative-ratio plot")
    table = classical.derivative_ratio(sample, order, level=level)
    ax, t, curve = prepared_axes(ax), as_float_array(table["effort"]), as_float_array(table["estimate"])
    shade_interval(ax, t, table["lower"], table["upper"], "black", alpha=0.12)
    ax.plot(t, curve, color="black", label=f"Sample, with {100 * level:g}% band")
    end = sample.effort * (_AHEAD if order == 1 else 1)
    heights = [curve]
    for colour, (name, model) in zip(np.resize(COLOURS, 99), named_models(fits), strict=False):
        grid = np.linspace(end / 1000, end, 128)
        heights.append(model.derivative_ratio(grid, order))
        ax.plot(grid, heights[-1], color=colour, label=name)
    if order == 1 and sample.f(1) and sample.f(2):
        for kind, style, name in [(0, ":", "Level: Chao1"), (1, "--", "Same slope: Ê*(D)")]:
            heights.append(as_float_array(classical.extrapolate(sample, [sample.effort, end], kind)["ratio"]))
            ax.plot([sample.effort, end], heights[-1], style, color="black", linewidth=1.2, label=name)

    # The band can be far wider than the curves, and would flatten them.
    shown = np.concatenate(heights)
    top = 1.25 * (shown[np.isfinite(shown)].max(initial=0) or end)
    for index, start in enumerate(np.linspace(-end, top, 13)):
        label = None if index else "Slope 1"
        ax.plot([0, end], [start, start + end], color="0.85", linewidth=0.7, zorder=0, label=label)
    marks = "′", "″", "‴"
    ratio = f":  −ψ{marks[order - 1]}(t)/ψ{marks[order]}(t)" if order < 3 else ""
    ax.set(xlim=(0, end), ylim=(0, top), xlabel="Effort t", ylabel=f"D{order}/D{order + 1}{ratio}")
    add_legend(ax, loc="upper left", frameon=True, edgecolor="none")
    return ax


def diagnostic(data: Any, check: str, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """One of the five checks of `classical.diagnostics`. Under the family that it names, the curve is straight."""
    if check not in _CHECKS:
        raise InputError(f"There is no check {check!r}. Choose from {', '.join(_CHECKS)}.")
    table = classical.diagnostics(data, level=level).query("check == @check")
    ax, (title, xlabel, ylabel) = prepared_axes(ax), _CHECKS[check]
    x, y, weights = (
        as_float_array(table["x"]),
        as_float_array(table["estimate"]),
        1 / np.maximum(as_float_array(table["se"]), 1e-100),
    )
    ax.plot(x, y, color=COLOURS[0], label=f"Sample, with {100 * level:g}% band")
    if x.size > 1:
        line = np.polynomial.Polynomial.fit(x, y, 1, w=np.minimum(weights / np.median(weights), 1))
        ax.plot(x, line(x), "--", color="black", linewidth=1, label="Straight line")
    shade_interval(ax, x, table["lower"], table["upper"], COLOURS[0])
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    add_legend(ax)
    return ax
