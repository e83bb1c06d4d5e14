"""What a pilot says about the assemblage, and how many records it took."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from mppp.data import (
    Accumulation,
    Appearances,
    Frequencies,
    Incidence,
    InputError,
    Sample,
    as_sample,
)
from mppp.design.scenarios import models_of, require_all_counts
from mppp.engine.batches import as_one_row, evenly_spaced_rows
from mppp.inference import Fit, fit, quantities
from mppp.inference.likelihood.count_window import as_modelled_sample, count_window_of
from mppp.inference.mle.comparison import close_fits, compare_fits
from mppp.inference.mle.fitting import rejecting_test
from mppp.inference.mle.goodness_of_fit import p_in_words
from mppp.models.families import FamilyName, as_family
from mppp.models.model import Model

_MAX_MODELS, _MODELS_OF_OTHER_FAMILIES = 40, 10


def pilot_in_units(pilot: Any) -> Incidence | None:
    """The pilot's sample, if it is one of incidences."""
    sample = _sample_of(pilot)
    return sample if isinstance(sample, Incidence) else None


def pilot_models(pilot: Any, family: FamilyName | None, seed: Any) -> tuple[Model, list[str], Iterator[Model]]:
    """The models that the pilot leaves open, doubts about them, and those of the other families that fit as well.

    A sample or a posterior gives posterior draws under each family. A fit or a bootstrap gives the others' fits. The
    others are not worked out until they are asked for.
    """
    from mppp.inference.bayes.posteriors import Posterior, quickest_posterior

    models, sample, fitted = models_of(pilot), _sample_of(pilot), getattr(pilot, "fit", pilot)
    min_count, has_draws = count_window_of(fitted).min_count, models is None or isinstance(pilot, Posterior)

    @cache
    def close() -> list[Fit]:
        return close_fits(compare_fits(sample, None, min_count, None).fits) if sample is not None else []

    def others(own_family: str) -> Iterator[Model]:
        for other in (each for each in close() if each.family != own_family):
            if has_draws:
                draws = quickest_posterior(other.data, other.family, min_count, seed)
                yield evenly_spaced_rows(draws.models, _MODELS_OF_OTHER_FAMILIES)
            else:
                yield as_one_row(other.model)

    if models is not None:
        if family is not None:
            raise InputError("family is for a pilot sample. A model, fit or posterior has its own.")
        notes = _misfit(fitted) if isinstance(fitted, Fit) else list(getattr(pilot, "warnings", ()))
        return evenly_spaced_rows(models, min(_MAX_MODELS, len(models.log_scale))), notes, others(models.family)
    sample = as_modelled_sample(pilot)
    if family is None:
        names = [each.family for each in close()]
        family = names[0] if names and "ldr1" not in names else "ldr1"
    require_all_counts(as_family(family))
    notes, own = _misfit(fit(sample, family)), quickest_posterior(sample, family, min_count, seed)
    if own.warnings:
        notes.append("The pilot's posterior was hard to sample. To see why, pass one from mppp.posterior.")
    return evenly_spaced_rows(own.models, _MAX_MODELS), notes, others(own.family)


def _misfit(fitted: Fit) -> list[str]:
    test = rejecting_test(fitted)
    return [f"Pearson's test rejects {fitted.family} on the pilot ({p_in_words(test.p_value)})."] if test else []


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
