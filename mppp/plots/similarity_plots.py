"""Figures of how alike samples are."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from mppp.data import InputError
from mppp.plots.style import COLOURS, as_float_array, prepared_axes
from mppp.plots.table_marks import (
    MAX_LABELLED_ROWS,
    dot_plot,
    finish_legend,
    label_rows,
    line_with_interval,
    require_table,
    short_name,
)

if TYPE_CHECKING:
    import pandas as pd


def similarity(table: "pd.DataFrame", *, ax: Axes | None = None) -> Axes:
    """The table of `classical.similarity`, `shared`, `partition` (its overlap profile) or `pairwise`."""
    if hasattr(table, "columns") and table.index.equals(table.columns):
        return _heat_map(prepared_axes(ax), table)
    source = "classical.similarity, shared, partition or pairwise"
    require_table(table, source, "estimate")
    if {"q", "measure"} <= set(table):
        ax, rows = prepared_axes(ax), table[table["measure"] == "overlap"].sort_values("q")
        if len(coverages := list(rows["coverage"].unique()) if "coverage" in rows else []) > 1:
            raise InputError("An overlap profile is drawn at one coverage. Choose its rows.")
        how = f"at a coverage of {100 * coverages[0]:.4g}%" if len(coverages) else "as observed"
        line_with_interval(
            ax, as_float_array(rows["q"]), rows, "estimate", {"color": COLOURS[0], "marker": "o", "markersize": 4}
        )
        ax.set(xlabel="Order q", ylabel=f"Overlap, {how}", ylim=(-0.02, 1.02))
        return ax
    require_table(table, source, "observed")
    ax, shared = prepared_axes(ax), table.index.name == "measure"
    if shared:
        # Species, lengths and distances have no unit in common.
        observed = as_float_array(table["observed"])
        table = table.drop(columns="note").astype("Float64").div(np.where(observed > 0, observed, np.nan), axis=0)
    places = np.arange(len(table))
    dot_plot(ax, places, table, "estimate", color=COLOURS[0], marker="o", label="Estimated")
    ax.plot(as_float_array(table["observed"]), places, "|", color="black", markersize=11, label="Observed")
    label_rows(ax, table.index, "Shared" if shared else "Index")
    ax.set(
        xlabel="Multiple of what was observed" if shared else "Similarity", xlim=(0, None) if shared else (-0.02, 1.02)
    )
    return finish_legend(ax, as_float_array(table["estimate"]))


def _heat_map(ax: Axes, table: "pd.DataFrame") -> Axes:
    size = len(table)
    extent = (0.5, size + 0.5, size + 0.5, 0.5)
    image = ax.imshow(as_float_array(table), cmap="viridis", vmin=0, vmax=1, extent=extent, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="Similarity")
    label_rows(ax, table.index, "Sample", first=1)
    if size <= MAX_LABELLED_ROWS:
        ax.set_xticks(1 + np.arange(size), [short_name(name) for name in table.columns], rotation=90, fontsize="small")
    ax.set_xlabel(ax.get_ylabel())
    return ax
