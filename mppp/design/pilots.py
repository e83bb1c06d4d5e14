"""What a pilot says about the assemblage, and how many records it took."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mppp.data import (
    Accumulation,
    Appearances,
    Frequencies,
    Incidence,
    InputError,
    Sample,
    UndeterminedError,
    as_sample,
)
from mppp.design.scenarios import models_of, require_all_counts
from mppp.engine.batches import as_one_row, evenly_spaced_rows
from mppp.inference import Fit, fit, quantities
from mppp.inference.likelihood.count_window import as_modelled_sample, count_window_of
from mppp.inference.mle.comparison import close_fits, compare_fits
from mppp.inference.mle.goodness_of_fit import REJECTION_LEVEL, p_in_words
from mppp.models.families import FamilyName, as_family
from mppp.models.model import Model

_MAX_MODELS, _MODELS_OF_OTHER_FAMILIES = 40, 10


def pilot_in_units(pilot: Any) -> Incidence | None:
    """The pilot's sample, if it is one of incidences."""
    sample = _sample_of(pilot)
    return sample if isinstance(sample, Incidence) else None


class Candidate(NamedTuple):
    """The models that a pilot leaves open under one family, and doubts about them."""

    models: Model
    notes: list[str]


def pilot_candidates(pilot: Any, family: FamilyName | None, seed: Any) -> tuple[Candidate, Iterator[Candidate]]:
    """The pilot under its own family, and then, as they are asked for, under the others that fit its sample as well.

    A sample or a posterior gives posterior draws under each family. A fit or a bootstrap gives the others' fits.
    """
    from mppp.inference.bayes.posteriors import Posterior, quickest_posterior

    models, sample, window = models_of(pilot), _sample_of(pilot), count_window_of(getattr(pilot, "fit", pilot))
    if models is not None and family is not None:
        raise InputError("family is for a pilot sample. A model, fit or posterior has its own.")

    @cache
    def close() -> list[Fit]:
        return close_fits(compare_fits(sample, None, window.min_count, None).fits) if sample is not None else []

    def candidate(fitted: Fit, name: FamilyName, count: int = _MODELS_OF_OTHER_FAMILIES) -> Candidate:
        if models is not None and not isinstance(pilot, Posterior):
            return Candidate(as_one_row(fitted.model), [])
        draws = quickest_posterior(fitted.data, name, window.min_count, seed)
        notes = ["The pilot's posterior was hard to sample. To see why, pass one from mppp.posterior."]
        return Candidate(evenly_spaced_rows(draws.models, count), _misfit(fitted) + notes * bool(draws.warnings))

    if models is None:
        sample = as_modelled_sample(pilot)
        if family is None:
            names = [each.family for each in close()]
            family = names[0] if names and "ldr1" not in names else "ldr1"
        require_all_counts(as_family(family))
        own = candidate(fit(sample, family), family, _MAX_MODELS)
    else:
        fitted = getattr(pilot, "fit", pilot)
        doubts = _misfit(fitted) if isinstance(fitted, Fit) else list(getattr(pilot, "warnings", ()))
        own = Candidate(evenly_spaced_rows(models, min(_MAX_MODELS, len(models.log_scale))), doubts)

    def others() -> Iterator[Candidate]:
        yield from (candidate(each, each.family) for each in close() if each.family != own.models.family)

    return own, others()


def _misfit(fitted: Fit) -> list[str]:
    with suppress(UndeterminedError):
        if (p := fitted.goodness_of_fit().p_value) < REJECTION_LEVEL:
            return [f"Pearson's test rejects {fitted.family} on the pilot ({p_in_words(p)})."]
    return []


def pilot_records(pilot: Any, models: Model) -> float:
    """The sightings that the pilot's sample wrote down, or that a full count under a bare model would."""
    sample = _sample_of(pilot)
    if isinstance(sample, Frequencies):
        return float(sample.counts @ sample.frequencies.astype(float) + (sample.open_from or 0) * sample.open_species)
    if isinstance(sample, Appearances):
        return float(sample.records)
    if isinstance(sample, Accumulation):
        return float(sample.species)
    if np.isinf(records := quantities.total_rate(models)[0]):
        raise InputError("A full count under this model has no end. Give cost_per_effort, and a budget or a precision.")
    return float(records)


def _sample_of(pilot: Any) -> Sample | None:
    """The pilot itself, or the sample behind a fit, a bootstrap or a posterior. A bare model has none."""
    return as_sample(pilot) if models_of(pilot) is None else getattr(getattr(pilot, "fit", pilot), "data", None)
