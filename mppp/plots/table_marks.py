"""The lines, dots, axes and legends that figures of result tables share. Infinity and gaps are always marked."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from mppp.data import InputError
from mppp.plots.style import COLOURS, add_legend, as_float_array, literal_text, log_axis, shade_interval

if TYPE_CHECKING:
    import pandas as pd

NEUTRAL_COLOUR = "0.3"
MAX_LABELLED_ROWS = 30


def require_table(table: Any, source: str, *columns: str) -> None:
    for name in columns:
        if name not in getattr(table, "columns", ()):
            raise InputError(f'This figure draws the table that mppp.{source} returns. There is no column "{name}".')
    if table.empty:
        raise InputError("The table has no rows to draw.")


def sample_count(table: "pd.DataFrame") -> int:
    return table["sample"].nunique() if "sample" in table else 1


def styled_samples(table: "pd.DataFrame") -> Iterator[tuple[str | None, "pd.DataFrame", dict[str, Any]]]:
    """Each sample's entry in the legend, rows and style. With more samples than colours, all are thin and faint."""
    if "sample" not in table:
        yield None, table, {"color": COLOURS[0]}
        return
    count = sample_count(table)
    for place, (name, rows) in enumerate(table.groupby("sample", sort=False)):
        if count <= len(COLOURS):
            yield short_name(name), rows, {"color": COLOURS[place]}
        else:
            yield None if place else f"{count:,} samples", rows, {"color": COLOURS[0], "linewidth": 0.6, "alpha": 0.45}


def short_name(name: Any) -> str:
    text = str(name)
    return literal_text(text if len(text) <= 30 else f"{text[:15]}…{text[-14:]}")


def legend_entry(ax: Axes, label: str, **style: Any) -> None:
    """An entry in the legend, with nothing drawn for it."""
    style.setdefault("color", NEUTRAL_COLOUR)
    ax.plot([], [], label=label, **style)


def line_with_interval(ax: Axes, x: Any, rows: "pd.DataFrame", column: str, style: dict[str, Any]) -> None:
    ax.plot(x, as_float_array(rows[column]), **style)
    interval_and_infinities(ax, x, rows, column, style)


def interval_and_infinities(ax: Axes, x: Any, rows: "pd.DataFrame", column: str, style: dict[str, Any]) -> None:
    """The interval about a line, and a mark at the top of the axes for each infinite value."""
    infinite, colour = np.isinf(as_float_array(rows[column])), style["color"]
    if infinite.any():
        top = np.ones(infinite.sum())
        ax.plot(x[infinite], top, "^", color=colour, transform=ax.get_xaxis_transform(), clip_on=False)
    if "lower" not in rows or "alpha" in style:
        return
    # An interval without an upper limit is left open, since shading it would hide the other curves.
    kept = np.isfinite(x) & np.isfinite(as_float_array(rows["upper"]))
    lower, upper = (np.where(kept, as_float_array(rows[end]), np.nan) for end in ("lower", "upper"))
    if kept.sum() > 1:
        shade_interval(ax, x, lower, upper, colour)
    else:
        ax.vlines(x[kept], lower[kept], upper[kept], color=colour)
    unlimited = np.isinf(as_float_array(rows["upper"])) & ~infinite
    if unlimited.any():
        label = None if "No upper limit" in ax.get_legend_handles_labels()[1] else "No upper limit"
        ax.plot(x[unlimited], as_float_array(rows[column])[unlimited], "2", color="black", markersize=9, label=label)


def dot_plot(ax: Axes, places: Any, rows: "pd.DataFrame", column: str, **style: Any) -> None:
    """A value to a row, with its interval. An arrowhead at the right edge stands for infinity."""
    values = as_float_array(rows[column])
    ax.plot(values, places, linestyle="", **style)
    infinite = np.isinf(as_float_array(rows.get("upper", values)))
    if "lower" in rows:
        upper = np.where(infinite, values, as_float_array(rows["upper"]))
        kept = np.isfinite(upper)
        ax.hlines(places[kept], as_float_array(rows["lower"])[kept], upper[kept], color=style["color"], linewidth=1)
    if (infinite & np.isfinite(values)).any():
        legend_entry(ax, "No upper limit", color=style["color"], marker=">", linestyle="")
    if infinite.any():
        edge = np.ones(infinite.sum())
        ax.plot(edge, places[infinite], ">", color=style["color"], transform=ax.get_yaxis_transform(), clip_on=False)


def label_rows(ax: Axes, names: Any, label: str, first: int = 0) -> None:
    if len(names) <= MAX_LABELLED_ROWS:
        ax.set_yticks(first + np.arange(len(names)), [short_name(name) for name in names], fontsize="small")
    ax.set(
        ylim=(first + len(names) - 0.5, first - 0.5),
        ylabel=label if len(names) <= MAX_LABELLED_ROWS else f"{label} number",
    )


def value_axis(ax: Axes, which: str, logarithmic: bool = False, whole: bool = False) -> None:
    """An axis that starts at 0 or is logarithmic, with numbers that are easy to read."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    if logarithmic:
        ax.set(**{f"{which}scale": "log"})
        low, high = axis.get_view_interval()
        if low > 1e-5 and high < 1e6:  # Beyond these, powers of ten are easier to read.
            log_axis(ax, which)
        return
    ax.update_datalim([(0, 0)], updatex=which == "x", updatey=which == "y")
    ax.autoscale_view()
    high = axis.get_view_interval()[1]
    ax.set(**{f"{which}lim": (0, high)})
    axis.set_major_locator(
        MaxNLocator("auto" if high < 1e4 else 5 if which == "y" else 3, steps=[1, 2, 5, 10], integer=whole)
    )
    if 1000 <= high < 1e7:
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def finish_legend(ax: Axes, values: Any) -> Axes:
    """Explains what is not drawn as a number, and puts the legend where it hides nothing."""
    if np.isinf(values).any():
        legend_entry(ax, "Infinite", marker=">" if ax.yaxis_inverted() else "^", linestyle="")
    if undefined := int(np.isnan(values).sum()):
        legend_entry(ax, f"{undefined:,} undefined, not drawn", linestyle="")
    add_legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    return ax
