"""Which samples take part in a comparison, and their covariates. Nothing here needs them to be counts."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import pandas as pd

from mppp.data import InputError, MpppError, Study
from mppp.data.phrases import listed
from mppp.data.results.cautions import Caution, Code, in_words
from mppp.data.studies.sample_rows import matched_rows
from mppp.data.studies.study import History, history_of
from mppp.inference.covariates.formula import Formula, as_texts, is_category

_MAX_NAMES_SHOWN = 30


class Reason(StrEnum):
    """Why a sample is left out. One that lacks a covariate has "no value of" and its name."""

    EMPTY = "empty"
    NO_ROW = "no row of covariates"
    FILTERED = "no species passes the filter"
    TOO_SHALLOW = "too shallow"
    NO_REPEATS = "no coverage"
    FALLS_SHORT = "falls short"


@dataclass(frozen=True)
class Participants:
    """The samples that can be compared, in the order given.

    Attributes:
        formula: None if all the samples are one group.
        sheet: their covariates as given.
        fixed: the variables of every sample that has a row, whether or not it was left out.
        left_out: every other sample, and why.
    """

    names: list[str]
    formula: Formula | None
    sheet: pd.DataFrame
    fixed: pd.DataFrame
    random: pd.DataFrame
    left_out: dict[str, str]
    history: History
    cautions: tuple[Caution, ...]

    @staticmethod
    def among(
        names: Sequence[str],
        empty: Iterable[str],
        samples: Any,
        covariates: Any,
        by: Any,
        random: Any,
        needs_term: bool = True,
    ) -> "Participants":
        """Those of the `samples`, which have these `names`, that hold something and have each covariate named."""
        left_out: dict[str, str] = dict.fromkeys(empty, Reason.EMPTY)
        sheet, cautions = _sheet(samples, covariates, names, wanted=bool(as_texts(by) or as_texts(random)))
        formula, fixed, repeated = None, pd.DataFrame(index=list(names)), pd.DataFrame(index=list(names))
        if sheet is not None:
            formula = Formula.of(by, random, sheet, needs_term)
            left_out = dict.fromkeys(pd.Index(names).difference(sheet.index, sort=False), Reason.NO_ROW) | left_out
            for name in formula.columns:
                left_out = dict.fromkeys(sheet.index[sheet[name].isna()], f"no value of {name}") | left_out
            fixed, repeated = formula.fixed_values(sheet), formula.random_levels(sheet)
        kept = [name for name in names if name not in left_out]
        return Participants(
            kept, formula, fixed if sheet is None else sheet, fixed, repeated, left_out, history_of(samples), cautions
        )

    @property
    def groups(self) -> pd.Series | None:
        """The first category that is compared, for every sample that has a value of it."""
        return next((values.dropna().astype(str) for _, values in self.fixed.items() if is_category(values)), None)

    @property
    def all_cautions(self) -> list[Caution]:
        """Those of the study's making, of its sheet and its filter, and of each reason for leaving samples out."""
        left_out = (each for reason in dict.fromkeys(self.left_out.values()) for each in self.left_out_caution(reason))
        return [*self.history.cautions, *self.cautions, *left_out]

    def left_out_caution(self, reason: str, detail: str = "", remark: str = "") -> list[Caution]:
        """Names the samples that were left out for this reason, and any group that has no others."""
        if not (names := [name for name, why in self.left_out.items() if why == reason]):
            return []
        text = f"Left out of the comparison ({reason}{detail}): {listed(names, _MAX_NAMES_SHOWN)}."
        for name, values in self.fixed.items():
            if is_category(values) and (lost := set(values.filter(names).dropna()) - set(values[self.names])):
                text += f" That leaves no sample with the {name} {listed(sorted(map(str, lost)))}."
        return [Caution(Code.LEFT_OUT, f"{text} {remark}".strip())]


def sheet_and_terms(samples: Any, covariates: Any, by: Any, needed: bool = False) -> tuple[Any, Any]:
    """A `Study` has its covariates, so `by` may stand in their place."""
    if isinstance(samples, Study) and by is None and isinstance(covariates, str | list | tuple):
        covariates, by = None, covariates
    if needed and covariates is None and not as_texts(by):
        raise InputError("Name a column of the covariates to compare by, with by=.")
    return covariates, by


@contextmanager
def saying_who_was_left_out(cautions: Sequence[Caution]) -> Iterator[None]:
    """A design that fails has often lost the samples that it needed."""
    try:
        yield
    except MpppError as error:
        raise type(error)(
            f"{error} {in_words(each for each in cautions if each.code is Code.LEFT_OUT)}".strip()
        ) from None


def _sheet(
    samples: Any, covariates: Any, names: Sequence[str], wanted: bool
) -> tuple[pd.DataFrame | None, tuple[Caution, ...]]:
    """A study's own covariates are used only if some are named, and others always."""
    if covariates is not None:
        return matched_rows(covariates, names)
    if not wanted:
        return None, ()
    if not isinstance(samples, Study) or (sheet := samples.covariates) is None:
        raise InputError(
            "by and random name columns of the covariates. Give those too: covariates takes a DataFrame with a row per "
            "sample."
        )
    return sheet, ()
