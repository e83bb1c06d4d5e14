"""An analysis in the order in which it is told. The terminal and the web page both show a `Story`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from mppp.report.captioned_figures import Figure


class Table(NamedTuple):
    title: str
    rows: pd.DataFrame
    download: pd.DataFrame | None = None
    """On a page, a table with this can be sorted, and this can be saved as CSV."""


class Section(NamedTuple):
    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    figures: Callable[[], Sequence[Figure]] = tuple
    """Called only for a page, since figures take time."""


class Story(NamedTuple):
    """The `main` sections come first, then the caveats, and then the `support`."""

    name: str
    summary: str
    main: tuple[Section, ...]
    caveats: tuple[str, ...]
    support: tuple[Section, ...]
    methods: str

    @property
    def findings(self) -> tuple[str, ...]:
        return tuple(text for section in (*self.main, *self.support) for text in section.paragraphs)
