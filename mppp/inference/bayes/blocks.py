"""Pieces for a NumPyro model of one's own. They compute in the caller's precision."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpyro

from mppp.data.checks import positive_number
from mppp.inference.bayes.priors import Prior
from mppp.inference.likelihood import log_likelihood
from mppp.models.families import Family, as_family
from mppp.models.model import NOW, Model


def default_priors(family: str | Family = "ldr1", effort: float = 1.0) -> dict[str, Any]:
    """The NumPyro distributions that `posterior` uses for a sample of this effort, by parameter."""
    prior = Prior.of(as_family(family), None, positive_number(effort, "effort"))
    return dict(zip(prior.names, prior.distributions, strict=True))


def sample_model(family: str | Family = "ldr1", priors: Mapping[str, Any] | None = None, effort: float = 1.0) -> Model:
    """Add a sample site for each of the family's priors, and return the model that they make."""
    prior = Prior.of(as_family(family), priors, positive_number(effort, "effort"))
    values: Any = {
        name: numpyro.sample(name, each) for name, each in zip(prior.names, prior.distributions, strict=True)
    }
    shape = prior.shape(values)
    return shape._replace(log_scale=jnp.log(values["species"]) - shape._log_esac(NOW))


def observe(name: str, model: Model, data: Any, *, min_count: int = 1, max_count: int | None = None) -> None:
    """Add a sample's likelihood, as the site `name`. The sample's effort need not be the model's."""
    numpyro.factor(name, log_likelihood(model, data, min_count=min_count, max_count=max_count))
