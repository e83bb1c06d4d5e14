"""The report: one web page that needs nothing else."""

import base64
import hashlib
import io
import numbers
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from mppp.data.phrases import format_number
from mppp.plots.style import FIGURE_SIZE
from mppp.report import captioned_figures
from mppp.report.plain_text import table_as_csv
from mppp.report.sections import Section, Story


def story_as_page(story: Story, notes: tuple[str, ...] = ()) -> str:
    """`notes` say how the file was read."""
    main, support = ([_content(section) for section in sections] for sections in (story.main, story.support))
    script = files("mppp.report").joinpath("sorting.js").read_text(encoding="utf-8")
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return _render(story=story, main=main, support=support, notes=notes, script=script, script_hash=script_hash)


def _content(section: Section) -> dict[str, Any]:
    return {
        "title": section.title,
        "paragraphs": section.paragraphs,
        "tables": [(title, _csv_base64(download), *_table_cells(rows)) for title, rows, download in section.tables],
        "figures": [(_png_base64(figure), figure.caption) for figure in section.figures()],
    }


def _csv_base64(table: pd.DataFrame | None) -> str:
    """With a byte-order mark, by which spreadsheets know UTF-8."""
    return "" if table is None else base64.b64encode(table_as_csv(table).encode("utf-8-sig")).decode()


def _png_base64(wanted: captioned_figures.Figure) -> str:
    figure, buffer = Figure(figsize=wanted.size or FIGURE_SIZE, layout="constrained"), io.BytesIO()
    wanted.draw(ax=figure.subplots(*wanted.panels))
    figure.savefig(buffer, format="png", dpi=200, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()


def _table_cells(table: pd.DataFrame) -> tuple[list[tuple[str, bool]], list[tuple[list[str], int]], list[str]]:
    """Headings and whether each is numeric, rows with the number of their footnote or 0, and the footnotes."""
    table = table.reset_index(drop=not any(table.index.names))
    notes, table = list(table.get("note", [""] * len(table))), table.drop(columns="note", errors="ignore")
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
