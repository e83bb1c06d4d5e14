"""Series, mappings, lists, arrays and the data frames of other libraries as pandas DataFrames."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mppp.data import InputError
from mppp.io.options import Options
from mppp.io.tables.frame_table import is_default_index
from mppp.io.tables.table import HEAD_ROWS
from mppp.io.text.cell_text import cell_text
from mppp.io.text.numbers import is_number

# What the keys of a Series are under each layout. Under any other they are species.
_KEY_HEADINGS = {"frequencies": "frequency", "accumulation": "effort"}


def as_data_frame(source: Any, options: Options) -> Any:
    """A DataFrame of the same cells, with headings that say what the keys and values of a mapping or Series are."""
    import pandas as pd

    if hasattr(source, "columns"):
        if isinstance(source, pd.DataFrame):
            return source
        return pd.DataFrame({name: source[name] for name in source.columns})
    if isinstance(source, Mapping):
        return _mapping_as_frame(source, options)
    if isinstance(source, pd.Series):
        return _series_as_frame(source, options)
    if not pd.api.types.is_list_like(source, allow_sets=False) or np.ma.is_masked(source):
        raise InputError("It is not a file or a table. Give a path, a DataFrame, a Series, a Counter or counts.")
    return pd.DataFrame(source if hasattr(source, "shape") else list(source))


def _mapping_as_frame(mapping: Mapping[Any, Any], options: Options) -> Any:
    """A long table if the values are samples, and otherwise the keys beside their counts."""
    import pandas as pd

    if mapping and all(isinstance(sample, Mapping | pd.Series) for sample in mapping.values()):
        rows = [(name, species, count) for name, sample in mapping.items() for species, count in sample.items()]
        return pd.DataFrame(rows, columns=["sample", "species", "count"])
    if any(map(pd.api.types.is_list_like, mapping.values())):
        raise InputError("Its values are lists. Make it a DataFrame, or give each sample as a Counter.")
    keys = pd.Index(list(mapping), dtype=object, tupleize_cols=False)
    return _series_as_frame(pd.Series(list(mapping.values()), keys), options)


def _series_as_frame(series: Any, options: Options) -> Any:
    """One column of counts. Keys with no name get one from the layout, which must be given if they are numbers."""
    index = series.index
    if index.nlevels == 1 and index.name is None and not is_default_index(index):
        keys = [cell_text(key) for key in index[:HEAD_ROWS]]
        if options.layout is None and keys and all(map(is_number, keys)):
            raise InputError(
                "With numbers as keys it could be a frequency table or one count per species. "
                "Say which, with --layout frequencies or --layout abundances."
            )
        series = series.rename_axis(_KEY_HEADINGS.get(options.layout or "", "species"))
    return series.to_frame("count" if series.name is None else str(series.name))
