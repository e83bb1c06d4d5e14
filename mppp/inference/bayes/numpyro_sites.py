"""Sample sites for a NumPyro model of one's own. They compute in the caller's precision."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import numpyro
from numpyro.distributions import Distribution, constraints

from mppp.data import InputError
from mppp.data.checks import positive_number
from mppp.data.named_samples import NamedSamples, holds_many
from mppp.engine.batches import as_rows
from mppp.engine.precision import array_library, is_traced
from mppp.inference.bayes.predictive_checks import SharedCells
from mppp.inference.bayes.priors import Prior
from mppp.inference.likelihood.condensing import condense
from mppp.inference.likelihood.count_window import CountWindow, as_modelled_sample, modelled_samples
from mppp.inference.likelihood.poisson import likelihoods_of, log_likelihood, log_values, stacked
from mppp.models.arguments import common_shape, positive
from mppp.models.families import FamilyName, as_family
from mppp.models.model import Model, model_of


def default_priors(family: FamilyName = "ldr1", effort: float = 1.0) -> dict[str, Any]:
    """The NumPyro distributions that `posterior` uses for a sample of this effort, by parameter. They print as code."""
    return Prior.of(as_family(family), None, positive_number(effort, "effort")).distributions


def sample_model(
    family: FamilyName = "ldr1",
    priors: Mapping[str, Any] | None = None,
    effort: float = 1.0,
    *,
    name: str | None = None,
) -> Model:
    """Add a sample site for each of the family's priors, and return the model that they make.

    Under a plate that is a batch of models.

    Args:
        name: a prefix for the sites, such as "pond" for "pond/b", so that one NumPyro model can hold several.
    """
    prior, prefix = Prior.of(as_family(family), priors, positive_number(effort, "effort")), f"{name}/" if name else ""
    try:
        values: Any = {key: numpyro.sample(prefix + key, each) for key, each in prior.distributions.items()}
    except AssertionError as error:
        if "unique names" not in str(error):
            raise
        raise InputError(f'{error}. Give each call of sample_model a name of its own, such as name="second".') from None
    if not (shape := common_shape("The parameters", *map(np.shape, values.values()))):
        return model_of(prior.family, prior.process(values))
    processes = jax.vmap(prior.process)({key: as_rows(each, np.shape(each), shape) for key, each in values.items()})
    return model_of(prior.family, jax.tree.map(lambda leaf: leaf.reshape(*shape, *leaf.shape[1:]), processes))


def observe(
    name: str, model: Model, data: Any, *, effort: Any = None, min_count: int = 1, max_count: int | None = None
) -> None:
    """Add the likelihood of a sample, or of each sample of a survey, as the one site `name`.

    It uses every count and time as recorded. The site's value holds the species in the cells of the matching class of
    `mppp.distributions`, and `Predictive` draws new ones. For counts those are 1 to 30, and then the rest.

    Args:
        model: one model, or a batch whose last axis runs over the samples.
        effort: in place of each sample's own. It need not be the model's.
    """
    if is_many := holds_many(data):
        samples, window = modelled_samples(NamedSamples.of(data), min_count, max_count)
    else:
        samples = [as_modelled_sample(data)]
        window = CountWindow.checked(samples[0], min_count, max_count)
    own = [sample.effort for sample in samples]
    efforts, cells = positive(own if effort is None else effort, "effort"), SharedCells(samples, window)
    value: Any
    if is_many:
        likelihoods = stacked([condense(each).likelihood for each in likelihoods_of(samples, window)])
        logs, value = log_values(likelihoods, model, efforts), cells.observed
    else:
        logs, value = log_likelihood(model, samples[0], effort=effort, **window._asdict()), cells.observed[0]
    site = _Likelihood(logs, value.shape[-1])
    # Predictive masks the whole model and gives it a key. No likelihood counts then, so the value is free to be a draw.
    if numpyro.get_mask() is False and (key := numpyro.prng_key()) is not None:
        value = cells.distribution(model, efforts).sample(key).reshape(site.shape())
    numpyro.sample(name, site, obs=value)


class _Likelihood(Distribution):
    """A log-likelihood that has been worked out from more than the cells that stand as its value."""

    arg_constraints = {"logs": constraints.less_than(np.inf)}  # noqa: RUF012
    support = constraints.independent(constraints.nonnegative_integer, 1)  # type: ignore[assignment]

    def __init__(self, logs: Any, cells: int) -> None:
        self.logs = logs if is_traced(logs) else np.asarray(logs)
        super().__init__(self.logs.shape, (cells,), validate_args=False)

    def log_prob(self, value: Any, intermediates: Any = None) -> Any:
        shape = np.broadcast_shapes(self.logs.shape, np.shape(value)[:-1])
        return array_library(self.logs).broadcast_to(self.logs, shape)
