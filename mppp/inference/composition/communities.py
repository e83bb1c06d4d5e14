"""What a comparison of composition was given: counts, other amounts or a matrix, and the samples that take part."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from mppp.classical.beta_diversity.community_matrix import CommunityMatrix
from mppp.classical.curves.rarefaction import Rarefaction
from mppp.data import Distances, InputError, Survey, Units
from mppp.data.checks import Floats
from mppp.data.phrases import quoted
from mppp.data.studies.study import as_survey
from mppp.data.survey import counts_or_amounts
from mppp.inference.covariates.participants import Participants
from mppp.inference.groups.selection import Selection

_ROUNDING = 1e-6


class Communities(NamedTuple):
    """The participants' table under their filter, without the species that none of them holds.

    Attributes:
        kind: "counts", "incidences", "presences", or other "amounts".
        rarefaction: of counts and incidences that a `Selection` took.
    """

    matrix: CommunityMatrix
    labels: np.ndarray
    kind: str
    rarefaction: Rarefaction | None

    @classmethod
    def of(cls, survey: Survey, participants: Participants) -> "Communities":
        rows = [survey.index(name) for name in participants.names]
        table = csr_array(survey.table[rows])
        rarefaction = participants.rarefaction if isinstance(participants, Selection) else None
        if rarefaction is not None:
            table.data = table.data * (table.data >= rarefaction.min_count)
            table.eliminate_zeros()
        seen = np.bincount(table.indices, minlength=table.shape[1]) > 0
        cell_rows, total = np.repeat(np.arange(len(rows)), np.diff(table.indptr)), table.sum(axis=1).astype(float)
        size = total if survey.units is None else survey.units[rows].astype(float)
        matrix = CommunityMatrix(
            cell_rows, (seen.cumsum() - 1)[table.indices], table.data, np.ones(seen.sum()), size, total
        )
        return cls(matrix, survey.labels[seen], kind_of(survey), rarefaction)

    @property
    def min_count(self) -> int:
        return self.rarefaction.min_count if self.rarefaction else 1

    @property
    def unit(self) -> str:
        return "units" if self.kind == "incidences" else "individuals"


def kind_of(survey: Survey) -> str:
    if survey.units is not None:
        return "incidences"
    if survey.table.dtype.kind == "f":
        return "amounts"
    return "presences" if survey.table.nnz and survey.table.data.max() == 1 else "counts"


def as_table(samples: Any) -> Survey:
    """Samples over one list of species. The plots of `Units` are samples here, and values need not be whole."""
    if isinstance(samples, Units):
        return Survey(samples.table, samples.names, samples.labels.tolist())
    if isinstance(samples, list | tuple) and all(isinstance(each, list | tuple | np.ndarray) for each in samples):
        samples = np.array(samples) if len(set(map(len, samples))) == 1 else samples
    if hasattr(samples, "columns") or getattr(samples, "ndim", None) == 2:
        return counts_or_amounts(samples)
    if hasattr(samples, "frequencies"):
        raise InputError("Composition is compared between samples, and this is one. Give a table of several.")
    return as_survey(samples, "A comparison of composition")


def given_matrix(given: Any) -> tuple[list[str], Floats] | None:
    """The names and values of a matrix of dissimilarities, or None for anything else.

    A DataFrame is one if its rows and columns have the same names, and an array if it is symmetric with an even
    diagonal.
    """
    if isinstance(given, Distances):
        names, values = given.names.tolist(), given.matrix
    elif hasattr(given, "ids") and hasattr(given, "to_data_frame"):  # scikit-bio's
        return given_matrix(given.to_data_frame())
    elif isinstance(given, pd.DataFrame) and not isinstance(given.columns, pd.RangeIndex):
        names, columns = list(map(str, given.index)), pd.Index(list(map(str, given.columns)))
        if sorted(names) != sorted(columns) or columns.has_duplicates:
            return None
        values = _numbers(given)[:, columns.get_indexer(names)]
        if all(map(str.isdecimal, names)) and not _is_symmetric(values):
            return None
    elif isinstance(given, pd.DataFrame | np.ndarray) and given.ndim == 2 and given.shape[0] == given.shape[1]:
        values = _numbers(given)
        index = pd.DataFrame(given).index
        names = [f"sample {row + 1}" for row in index] if isinstance(index, pd.RangeIndex) else list(map(str, index))
        if not _is_symmetric(values) or not (values.diagonal() == values[0, 0]).all() or values[0, 0] not in (0, 1):
            return None
    else:
        return None
    _check_matrix(names, values)
    return names, (values + values.T) / 2 * ~np.eye(len(values), dtype=bool)


def _numbers(table: Any) -> Floats:
    try:
        return pd.DataFrame(table).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The table must hold only numbers ({error}). Put the samples' names in its index.") from None


def _is_symmetric(values: Floats) -> bool:
    return bool(values.size) and np.allclose(values, values.T, equal_nan=True)


def _check_matrix(names: list[str], values: Floats) -> None:
    def first(is_wrong: np.ndarray) -> str:
        row, column = divmod(int(is_wrong.argmax()), len(names))
        return f"The dissimilarity of {quoted(names[row])} to {quoted(names[column])} is {values[row, column]:g}"

    if (is_wrong := ~np.isfinite(values)).any():
        raise InputError(f"{first(is_wrong)}. Give a finite number, or leave out the sample.")
    rounding = _ROUNDING * np.abs(values).max()
    if (is_wrong := np.diag(np.abs(values.diagonal()) > rounding)).any():
        raise InputError(
            f"{first(is_wrong)}, and not 0. If these are similarities, as classical.pairwise gives, take 1 minus them, "
            "or give the counts themselves."
        )
    if (is_wrong := values < -rounding).any():
        raise InputError(f"{first(is_wrong)}. Give dissimilarities of 0 or more.")
    if (is_wrong := np.abs(values - values.T) > rounding).any():
        raise InputError(f"{first(is_wrong)}, but the way back differs. Make the matrix symmetric.")
