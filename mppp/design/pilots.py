"""What a pilot says about the assemblage, and how many records it took."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from mppp.data import (
    Accumulation,
    Appearances,
    Frequencies,
    Incidence,
    InputError,
    MpppWarning,
    Sample,
    UndeterminedError,
    as_sample,
)
from mppp.design.scenarios import evenly_spaced, models_of, require_all_counts
from mppp.inference import fit, quantities
from mppp.inference.likelihood.count_window import as_modelled_sample
from mppp.models.families import FamilyName, as_family
from mppp.models.model import Model

_MAX_MODELS = 40


def pilot_in_units(pilot: Any) -> Incidence | None:
    """The pilot's sample, if it is one of incidences."""
    sample = _sample_of(pilot)
    return sample if isinstance(sample, Incidence) else None


def pilot_models(pilot: Any, family: FamilyName | None, seed: Any) -> tuple[Model, list[str]]:
    """The models that the pilot leaves open, and doubts about them. A sample gives draws from its posterior."""
    from mppp.inference.bayes import posterior

    if (models := models_of(pilot)) is not None:
        if family is not None:
            raise InputError("family is for a pilot sample. A model, fit or posterior has its own.")
        return evenly_spaced(models, _MAX_MODELS), []
    sample, family, notes = as_modelled_sample(pilot), family or "ldr1", []
    require_all_counts(as_family(family))
    fitted = fit(sample, family)
    with suppress(UndeterminedError):
        if (p := fitted.goodness_of_fit().p_value) < 0.01:
            notes.append(f"Pearson's test rejects {fitted.family} on the pilot (p = {p:.2g}). Try another family too.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MpppWarning)
        draws = posterior(sample, family, method="laplace", seed=seed)
        if draws.warnings:
            draws = posterior(sample, family, seed=seed)
    if draws.warnings:
        notes.append("The pilot's posterior was hard to sample. To see why, pass one from mppp.posterior.")
    return evenly_spaced(draws.models, _MAX_MODELS), notes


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
