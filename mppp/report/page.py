"""The report: one web page that needs nothing else."""

import base64
import io
import numbers
from collections.abc import Callable
from functools import partial
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mppp.analysis.one_sample import Analysis
from mppp.data.results.number_format import format_number
from mppp.plots.style import FIGURE_SIZE
from mppp.report import prose
from mppp.report.captioned_figures import captioned_figures, survey_forecasts


def sample_page(name: str, analysis: Analysis, notes: tuple[str, ...] = (), pooled: tuple[str, ...] = ()) -> str:
    """The report on one sample. `notes` and `pooled` say how its file was read."""
    return _render(
        name=name,
        summary=prose.summary(analysis.sample),
        findings=prose.findings(analysis),
        figures=[(_png_base64(draw), caption) for draw, caption in captioned_figures(analysis)],
        tables=[(title, *_table_cells(table)) for title, table in prose.titled_tables(analysis)],
        caveats=prose.caveats(analysis, pooled),
        methods=prose.methods(analysis.options, analysis),
        notes=notes,
    )


def survey_page(
    name: str, table: pd.DataFrame, methods: str, notes: tuple[str, ...] = (), pooled: tuple[str, ...] = ()
) -> str:
    """The report on several samples, from their rows."""
    done = table.dropna(subset="species") if "species" in table else table[:0]
    findings, figures = ["No sample could be analysed. The table gives the reasons."], []
    if len(done):
        gain, unbounded = done["at_2x"] / done["species"] - 1, (done["richness"] == np.inf).sum()
        findings = [
            f"The samples hold from {done['species'].min():,} to {done['species'].max():,} species each.",
            f"Twice the effort would add {gain.median():.0%} to a typical one ({gain.min():.0%} to {gain.max():.0%}).",
        ]
        if unbounded:
            findings.append(f"Under its chosen model, richness is unbounded in {unbounded:,} of them.")
        figures = [
            (
                _png_base64(partial(survey_forecasts, done)),
                "What each sample holds, and what more effort would bring it to.",
            )
        ]
    return _render(
        name=name,
        summary=f"{len(table):,} samples, {len(done):,} of them analysed.",
        findings=findings,
        figures=figures,
        tables=[("Samples", *_table_cells(table))],
        caveats=[
            "Each sample has its own chosen model. Compare samples by their forecasts or Hill numbers, not richness.",
            *([prose.pooling_caveat(pooled)] if pooled else []),
        ],
        methods=methods,
        notes=notes,
    )


def _png_base64(draw: Callable[..., Any]) -> str:
    figure, buffer = Figure(figsize=FIGURE_SIZE, layout="constrained"), io.BytesIO()
    draw(ax=figure.subplots())
    figure.savefig(buffer, format="png", dpi=200, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()


def _table_cells(table: pd.DataFrame) -> tuple[list[tuple[str, bool]], list[tuple[list[str], int]], list[str]]:
    """Headings and whether each is numeric, rows with the number of their footnote or 0, and the footnotes."""
    table = table.reset_index(drop=not any(table.index.names))
    notes, table = list(table["note"]), table.drop(columns="note")
    footnotes = list(dict.fromkeys(filter(None, notes)))

    def text(value: Any) -> str:
        if pd.isna(value) or not isinstance(value, numbers.Real):
            return "–" if pd.isna(value) else str(value)
        return f"{value:,}" if isinstance(value, numbers.Integral) else format_number(float(value)).replace("inf", "∞")

    headings = [(str(name).replace("_", " "), kind.kind in "iuf") for name, kind in table.dtypes.items()]
    rows = [[text(value) for value in row] for row in table.astype(object).to_numpy()]
    return headings, [(row, ["", *footnotes].index(note)) for row, note in zip(rows, notes, strict=True)], footnotes


def _render(**content: Any) -> str:
    loader = jinja2.PackageLoader("mppp.report", "")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.get_template("page.html").render(content)
