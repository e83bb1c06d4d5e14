"""R's own files, .rds and .RData, holding a data frame, a matrix, a vector or a list of vectors."""

import io
import warnings
from typing import IO, Any

import numpy as np

from mppp.data import InputError
from mppp.data.phrases import listed
from mppp.io.containers.files import read_whole
from mppp.io.notes import Notes
from mppp.io.options import Options

_ONE_OBJECT, _WORKSPACE = b"X\n\x00\x00\x00", (b"RDX2\n", b"RDX3\n")


def is_r_file(first_bytes: bytes) -> bool:
    return first_bytes.startswith((_ONE_OBJECT, *_WORKSPACE))


def read_r_object(file: IO[bytes], options: Options, notes: Notes) -> Any:
    """The object as a DataFrame, Series or array. Of several in a workspace, --sheet names one."""
    import rdata

    content = read_whole(file)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = (rdata.read_rda if content.startswith(_WORKSPACE) else rdata.read_rds)(io.BytesIO(content))
    except Exception as error:  # The parser raises whatever a damaged file happens to cause.
        raise InputError(f"It cannot be read as R data ({error!r:.100}). Save the table with write.csv.") from None
    notes.add("It is an R object.")
    if content.startswith(_WORKSPACE):
        names = list(map(str, found))
        if (name := options.sheet or (names[0] if len(names) == 1 else None)) not in names:
            raise InputError(f"It holds the objects {listed(names)}. Choose one with --sheet NAME.")
        found = found[name]
    return _as_table(found, options)


def _as_table(found: Any, options: Options) -> Any:
    import pandas as pd

    if isinstance(found, dict) and found and all(np.ndim(each) == 1 for each in found.values()):
        if all(hasattr(each, "to_pandas") for each in found.values()):
            return {str(name): each.to_pandas().rename_axis(None) for name, each in found.items()}
        options.species_in = options.species_in or "rows"
        height = max(map(len, found.values()))
        return pd.DataFrame({str(name): np.pad(each, (0, height - len(each))) for name, each in found.items()})
    if hasattr(found, "to_pandas") and found.ndim < 3:
        table = found.to_pandas()
        return table.rename_axis(None) if found.ndim == 1 else table.rename_axis(index=None, columns=None)
    if isinstance(found, pd.DataFrame):
        return found.rename(columns=str)
    if isinstance(found, np.ndarray) and found.ndim < 3:
        return found
    raise InputError("It holds no table. Save a data frame, a matrix, a vector, or a list of vectors.")
