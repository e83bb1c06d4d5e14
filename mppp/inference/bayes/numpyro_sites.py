"""Pieces for a NumPyro model of one's own. They compute in the caller's precision."""

from collections.abc import Mapping
from typing import Any

import numpyro

from mppp.data.checks import positive_number
from mppp.inference.bayes.priors import Prior
from mppp.inference.likelihood.poisson import log_likelihood
from mppp.models.families import FamilyName, as_family
from mppp.models.model import Model, model_of


def default_priors(family: FamilyName = "ldr1", effort: float = 1.0) -> dict[str, Any]:
    """The NumPyro distributions that `posterior` uses for a sample of this effort, by parameter."""
    return Prior.of(as_family(family), None, positive_number(effort, "effort")).distributions


def sample_model(family: FamilyName = "ldr1", priors: Mapping[str, Any] | None = None, effort: float = 1.0) -> Model:
    """Add a sample site for each of the family's priors, and return the model that they make."""
    prior = Prior.of(as_family(family), priors, positive_number(effort, "effort"))
    values: Any = {name: numpyro.sample(name, distribution) for name, distribution in prior.distributions.items()}
    return model_of(prior.family, prior.process(values))


def observe(name: str, model: Model, data: Any, *, min_count: int = 1, max_count: int | None = None) -> None:
    """Add a sample's likelihood, as the site `name`. The sample's effort need not be the model's."""
    numpyro.factor(name, log_likelihood(model, data, min_count=min_count, max_count=max_count))
