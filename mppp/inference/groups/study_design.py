"""Which samples take part in a comparison, and the covariates of each."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mppp.classical.inputs.gathering import gather
from mppp.classical.tallies import Tallies
from mppp.data import InputError, Survey, as_sample
from mppp.inference.bayes.multilevel.covariates import rows_by_sample

SHALLOW_SHARE = 0.1
EMPTY, NO_ROW, TOO_SHALLOW = "empty", "no row of covariates", "too shallow"
_MAX_NAMES_SHOWN = 30


class StudyDesign(NamedTuple):
    """The samples that can be compared, in the order given."""

    names: list[str]
    tallies: Tallies
    fixed: pd.DataFrame
    random: pd.DataFrame
    all_fixed: pd.DataFrame
    """`fixed`, with the rows of the samples that were left out too."""
    left_out: dict[str, str]
    """Every other sample, and why."""
    unused_rows: list[str]
    """The rows of covariates that match no sample."""
    min_size: float
    """Below this a sample is too shallow."""

    @classmethod
    def of(cls, samples: Any, covariates: Any = None, by: Any = (), random: Any = None) -> "StudyDesign":
        """Without covariates, all samples are one group."""
        if isinstance(samples, list | tuple) and all(np.ndim(each) == 1 for each in samples):
            samples = [as_sample(each) for each in samples]
        sample_set = gather(samples, "A comparison of groups")
        if sample_set.names is None:
            raise InputError("This takes several samples, such as a Survey or a dictionary of samples.")
        names, by, random = list(sample_set.names), _as_names(by), _as_names(random)
        sizes = pd.Series(sample_set.tallies.size, np.array(names, object)[sample_set.nonempty])
        left_out = {name: EMPTY for name in names if name not in sizes.index}
        table, unused_rows = pd.DataFrame(index=names), list[str]()
        if covariates is not None:
            have_names = isinstance(samples, Survey | Mapping) or any(each.name for each in sample_set.source)
            table, unused_rows = _matched(covariates, names, have_names, by, random)
        left_out |= dict.fromkeys(sizes.index.difference(table.index, sort=False), NO_ROW)
        for column in table:
            left_out = dict.fromkeys(table.index[table[column].isna()], f"no value of {column}") | left_out

        candidates = sizes.drop(list(left_out), errors="ignore")
        min_size = max(SHALLOW_SHARE * _least_typical_size(candidates, table.loc[candidates.index, by]), 2)
        left_out |= dict.fromkeys(candidates.index[candidates < min_size], TOO_SHALLOW)
        rows = np.flatnonzero(~sizes.index.isin(list(left_out)))
        kept = table.loc[sizes.index[rows]]
        tallies = rows_of_tallies(sample_set.tallies, rows)
        return cls(list(kept.index), tallies, kept[by], kept[random], table[by], left_out, unused_rows, min_size)

    @property
    def cautions(self) -> list[str]:
        """Which samples and rows were not used."""
        texts, unit = [], "units" if self.tallies.incidence else "individuals"
        for reason in dict.fromkeys(self.left_out.values()):
            names = [name for name, why in self.left_out.items() if why == reason]
            if reason == TOO_SHALLOW:
                reason += f", with under {np.ceil(self.min_size):,.0f} {unit}"
            texts.append(f"Left out of the comparison ({reason}): {_listed(names)}.")
        if self.unused_rows:
            texts.append(f"Rows of covariates that match no sample: {_listed(self.unused_rows)}.")
        return texts


def is_category(values: pd.Series) -> bool:
    return values.dtype.kind not in "iuf"


def _as_names(given: Any) -> list[str]:
    many = np.iterable(given) and not isinstance(given, str)
    return [] if given is None else list(dict.fromkeys(map(str, given if many else [given])))


def _matched(
    covariates: Any, names: Sequence[str], have_names: bool, by: list[str], random: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The wanted columns for the samples that have a row, and the names of the other rows."""
    if not isinstance(covariates, pd.DataFrame | pd.Series | Mapping):
        raise InputError("covariates takes a DataFrame with a row per sample, indexed by the samples' names.")
    index = pd.DataFrame(covariates).index
    known = list(names) if isinstance(index, pd.RangeIndex) and not have_names else list(map(str, index))
    found = set(known)
    # If no name matches, this raises the error that says how rows are matched.
    table = rows_by_sample(covariates, [name for name in names if name in found] or names, have_names)
    if not by:
        raise InputError(f"Name a column to compare by. Choose from {', '.join(table.columns)}.")
    for name in (*by, *random):
        if name not in table:
            raise InputError(f"The covariates have no column {name!r}. Choose from {', '.join(table.columns)}.")
        if name in by and name in random:
            raise InputError(f"{name} cannot be both compared and random. Give it as one of the two.")
    return table[by + random], [name for name in known if name not in table.index]


def _least_typical_size(sizes: pd.Series, fixed: pd.DataFrame) -> float:
    """The lowest median size of any group, so that a group that is shallow throughout is kept."""
    medians = [
        sizes.groupby(values, observed=True).median().min() for _, values in fixed.items() if is_category(values)
    ]
    return float(min([sizes.median(), *medians])) if len(sizes) else 0


def rows_of_tallies(tallies: Tallies, rows: np.ndarray) -> Tallies:
    kept = np.isin(tallies.rows, rows)
    renumbered = np.searchsorted(rows, tallies.rows[kept])
    return Tallies(renumbered, tallies.counts[kept], tallies.weights[kept], tallies.size[rows], tallies.incidence)


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MAX_NAMES_SHOWN
    return ", ".join(f'"{name}"' for name in names[:_MAX_NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)
