"""The samples of a regression, with their efforts, covariates and random factors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mppp.data import Accumulation, Appearances, Frequencies, Incidence, InputError, Sample, Survey
from mppp.data.checks import Floats, Ints, finite_numbers
from mppp.data.conversion import has_complete_counts
from mppp.data.errors import EmptySampleError
from mppp.data.named_samples import NamedSamples, distinct_names
from mppp.data.results.cautions import Caution
from mppp.data.studies.sample_rows import as_label, column_of, rows_by_sample
from mppp.inference.covariates.formula import Term, as_texts
from mppp.inference.covariates.participants import Participants, saying_who_was_left_out, sheet_and_terms
from mppp.inference.covariates.terms import Terms
from mppp.inference.likelihood.count_window import CountWindow, modelled_samples
from mppp.models.family import RateRange

UNEQUAL_EFFORTS = 1.5
"""The ratio from which two groups count as differing in effort."""
_LEAST_SAMPLES, _MAX_SAMPLES = 3, 2000
_ROOM_ABOVE_KNOWN_RATES, _ROOM_FOR_UNKNOWN_RATES = 0.5, 4.0
"""In log-rate, past the commonest species whose count is known, and past the point where counts stop."""


class RandomFactor(NamedTuple):
    columns: Term
    labels: list[tuple[str, ...]]
    levels: Ints
    """Each sample's place among the labels."""

    @property
    def name(self) -> str:
        return ":".join(self.columns)

    @classmethod
    def of(cls, columns: Term, sheet: pd.DataFrame, levels: Ints) -> "RandomFactor":
        labels = labels_in(sheet, columns)
        return cls(columns, [labels[first] for first in np.unique(levels, return_index=True)[1]], levels)


def labels_in(table: pd.DataFrame, columns: Term) -> list[tuple[str, ...]]:
    return list(zip(*(map(as_label, table[name].tolist()) for name in columns), strict=True))


@dataclass(frozen=True)
class Design:
    """The random factors come in descending order of their numbers of levels."""

    names: tuple[str, ...]
    samples: list[Sample]
    window: CountWindow
    efforts: Floats
    terms: Terms
    factors: list[RandomFactor]
    cautions: list[Caution]

    @classmethod
    def of(
        cls, data: Any, covariates: Any, by: Any, random: Any, effort: Any, min_count: Any, max_count: Any
    ) -> "Design":
        given, (covariates, by) = NamedSamples.of(data), sheet_and_terms(data, covariates, by)
        if not _LEAST_SAMPLES <= len(given.names) <= _MAX_SAMPLES:
            raise InputError(f"The hierarchical model takes 3 to {_MAX_SAMPLES:,} samples, not {len(given.names):,}.")
        if as_texts(by) or as_texts(random):
            given = given._replace(names=distinct_names(data, given))
            rows, terms, factors, cautions = _by_formula(data, given, covariates, by, random)
        else:
            sheet = pd.DataFrame(index=given.names) if covariates is None else rows_by_sample(covariates, given.names)
            rows, terms, factors, cautions = list(range(len(sheet))), Terms.of_every_column(sheet), [], []
        for name in {"mean", "spread"} & set(terms.variables):
            raise InputError(f"The model has a term of its own called {name}. Rename that covariate.")
        samples, checked = modelled_samples(given, min_count, max_count, rows)
        efforts = _efforts(effort, samples, given.names, rows)
        return cls(tuple(given.names[row] for row in rows), samples, checked, efforts, terms, factors, cautions)

    @property
    def common_effort(self) -> float:
        """One that three quarters of the samples reach, and half of those at each level of each category."""
        categories = (each.values.to_numpy() for each in self.terms.variables.values() if each.levels)
        medians = (pd.Series(self.efforts).groupby(pd.factorize(each)[0]).median().min() for each in categories)
        return float(min(np.quantile(self.efforts, 0.25, method="lower"), *medians, np.inf))

    def typical_efforts(self, rows: Floats) -> Floats:
        """Those of samples with these rows of the design matrix."""
        return np.exp(rows @ np.linalg.lstsq(self.terms.matrix, np.log(self.efforts))[0])

    @property
    def has_all_counts(self) -> bool:
        return self.window.max_count is None and all(map(has_complete_counts, self.samples))

    @property
    def rate_range(self) -> RateRange:
        log_multiples = np.log(self.efforts / self.common_effort)
        highest = np.array([_log_highest_rate(sample, self.window) for sample in self.samples]) - log_multiples
        return RateRange(float(log_multiples.max()), float(highest.max()))


def _by_formula(
    data: Any, given: NamedSamples, covariates: Any, by: Any, random: Any
) -> tuple[list[int], Terms, list[RandomFactor], list[Caution]]:
    """The samples are chosen as for `compare_groups`. The formula "1" has no term."""
    if isinstance(given.source, Survey):
        is_empty = np.diff(given.source.table.indptr) == 0
    else:
        is_empty = np.array([isinstance(each, EmptySampleError) for each in given.source])
    empty, by = np.array(given.names, object)[is_empty], [text for text in as_texts(by) if text.strip() != "1"]
    chosen = Participants.among(given.names, empty, data, covariates, by, random, needs_term=False)
    with saying_who_was_left_out(chosen.all_cautions):
        if len(chosen.names) < _LEAST_SAMPLES:
            raise InputError(f"The hierarchical model needs {_LEAST_SAMPLES} samples, and has {len(chosen.names)}.")
        terms = Terms.of(chosen, has_priors=True)
    columns, sheet = chosen.formula.random if chosen.formula else [], chosen.sheet.loc[chosen.names]
    factors = [RandomFactor.of(each, sheet, levels) for each, levels in zip(columns, terms.random, strict=True)]
    rows = [row for row, name in enumerate(given.names) if name not in chosen.left_out]
    return rows, terms, sorted(factors, key=lambda each: -len(each.labels)), [*chosen.all_cautions, *terms.cautions]


def _efforts(effort: Any, data: list[Any], names: Sequence[str], rows: list[int]) -> Floats:
    """The effort of each sample in `data`, which are these rows of those that were named."""
    own = np.array([sample.effort for sample in data])
    if effort is None:
        effort = "individuals" if isinstance(data[0], Frequencies) and np.ptp(own) == 0 else "own"
    if isinstance(effort, str) and effort == "own":
        return own
    if isinstance(effort, str) and effort == "individuals" and all(map(has_complete_counts, data)):
        return np.array([float(sample.individuals) for sample in data])
    kept = [names[row] for row in rows]
    if isinstance(effort, pd.Series) and not isinstance(effort.index, pd.RangeIndex):
        effort = column_of(rows_by_sample(effort.rename("effort"), kept), "effort")
    elif isinstance(effort, str) or np.shape(effort) != (len(names),):
        raise InputError('effort must be "own", "individuals" (for complete counts), or one number for each sample.')
    else:
        effort = np.asarray(effort)[rows]
    values = finite_numbers(effort, lambda index: f'the effort of sample "{kept[index]}"')
    if values.min() <= 0:
        raise InputError(
            f'The effort of sample "{kept[int(values.argmin())]}" is {values.min():g}. It must be above 0.'
        )
    return values


def _log_highest_rate(sample: Sample, window: CountWindow) -> float:
    """The highest expected count that a sample's species in the window could have."""
    if isinstance(sample, Incidence):
        return float(np.log(sample.units)) + _ROOM_FOR_UNKNOWN_RATES
    if window.max_count is not None:
        return float(np.log(window.max_count + 5 * np.sqrt(window.max_count)))
    if isinstance(sample, Accumulation):
        return float(np.log(sample.effort / sample.efforts[0])) + _ROOM_FOR_UNKNOWN_RATES
    if isinstance(sample, Appearances):
        earliest = sample.latest[sample.latest > 0].min(initial=sample.effort)
        return float(np.log(sample.rho * sample.effort / earliest)) + _ROOM_FOR_UNKNOWN_RATES
    if sample.open_from is not None:
        return float(np.log(sample.open_from)) + _ROOM_FOR_UNKNOWN_RATES
    return float(np.log(sample.counts[-1])) + _ROOM_ABOVE_KNOWN_RATES
