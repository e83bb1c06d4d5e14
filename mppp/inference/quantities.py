"""What fits, bootstraps and posteriors report, computed for many models at once."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from mppp.data import Accumulation, UndeterminedError
from mppp.data.checks import Floats, confidence_level
from mppp.inference.batch import chunked
from mppp.inference.likelihood import Data, Window
from mppp.inference.terms import reach_of
from mppp.models.compiled import Kernel
from mppp.models.model import Model, Span
from mppp.models.precision import bucket, padded


def counted(data: Data, window: Window) -> int:
    """The observed species that are taken at face value: all but those below `min_count`."""
    if isinstance(data, Accumulation):
        return data.species
    return data.species - int(data.frequencies[data.counts < window.least].sum())


def uncounted(models: Model, window: Window) -> Floats:
    """The species that each model expects below `min_count`, the unseen ones included."""
    richness = hill(models, np.zeros(1))[:, 0]
    hidden = richness - np.where(np.isinf(richness), 0, esac(models, np.ones(1))[:, 0])
    if window.least > 1:
        hidden += frequencies(models, np.arange(1.0, window.least)).sum(1)
    return np.maximum(hidden, 0)


def drawn(means: Floats, rng: np.random.Generator) -> Floats:
    """Poisson numbers of species. A mean too large for the noise to show is kept as it is."""
    modest = means < 1e15
    return np.where(modest, rng.poisson(np.where(modest, means, 0)), means)


def central_interval(draws: Floats, level: float) -> Floats:
    """The equal-tailed interval of each column. Its ends are draws, so infinity needs no arithmetic."""
    return np.quantile(draws, [(1 - confidence_level(level)) / 2, (1 + level) / 2], axis=0, method="inverted_cdf")


def quantile_table(index: pd.Index, draws: Floats, level: float) -> pd.DataFrame:
    lower, upper = central_interval(draws, level)
    median = np.quantile(draws, 0.5, axis=0, method="inverted_cdf")
    return pd.DataFrame({"median": median, "lower": lower, "upper": upper}, index=index)


def require_whole_range(q: Floats, window: Window) -> None:
    if window.most is not None and q.any():
        raise UndeterminedError(
            f"A fit to {window} describes the rare species only, and Hill numbers above order 0 depend on the common "
            "ones. Ask for q = 0, or fit without max_count."
        )


def hill(models: Model, q: Floats) -> Floats:
    """A row per model and a column per order."""
    span = Span(1, max(4, int(q.max()) + 2))
    logs = np.stack([chunked(_log_hill, models, shared=(each,), lanes=models._lanes, span=span) for each in q], axis=1)
    with np.errstate(over="ignore"):
        return np.exp(logs)


def esac(models: Model, multiples: Floats) -> Floats:
    """A row per model and a column per multiple of its effort."""
    with np.errstate(over="ignore"):
        return np.exp(np.stack([log_esac(models, t) for t in multiples], axis=1))


def log_esac(models: Model, multiple: float = 1.0) -> Floats:
    return chunked(_log_esac, models, shared=(np.log(multiple),), lanes=models._lanes)


def frequencies(models: Model, k: Floats, multiple: float = 1.0) -> Floats:
    """A row per model and a column per count."""
    shared, span = (padded(k, bucket(k.size, 4)), np.log(multiple)), Span(1, reach_of(k.max()))
    return chunked(_frequencies, models, shared=shared, lanes=models._lanes, span=span)[:, : k.size]


def total_rate(models: Model) -> Floats:
    """The individuals expected at each model's own effort."""
    return chunked(_total_rate, models, lanes=models._lanes)


@Kernel
def _log_hill(q: Array, models: Model, span: Span) -> Array:
    return jax.vmap(lambda model: model._log_hill(q, span))(models) + models.log_scale


@Kernel
def _log_esac(log_t: Array, models: Model) -> Array:
    return jax.vmap(lambda model: model._log_esac(log_t))(models) + models.log_scale


@Kernel
def _frequencies(k: Array, log_t: Array, models: Model, span: Span) -> Array:
    return jnp.exp(jax.vmap(lambda model: model._log_frequencies(k, log_t, span) + model.log_scale)(models))


@Kernel
def _total_rate(models: Model) -> Array:
    def one(model: Model) -> Array:
        return jnp.where(model._exponents()[0] > 0, jnp.inf, jnp.exp(model._log_total_rate() + model.log_scale))

    return jax.vmap(one)(models)
