"""What fits, bootstraps and posteriors report, computed for many models at once.

`models` is one model whose leaves have a leading axis. Efforts are multiples of each model's own.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data import UndeterminedError
from mppp.data.checks import Floats
from mppp.engine.batches import map_rows, pad_rows, padded_size
from mppp.engine.compilation import Kernel
from mppp.inference.likelihood.cells import round_bound
from mppp.inference.likelihood.count_window import CountWindow
from mppp.inference.likelihood.incidences import expected_incidences
from mppp.models.evaluation import hill_bounds
from mppp.models.family import Family
from mppp.models.model import Model, family_of, model_of, process_of
from mppp.models.shape import CountBounds, Process, Shape


def models_at(family: Family, x: Floats, log_scale: Floats, effort: Any) -> Model:
    """The models at rows of coordinates."""
    if embedding := family.embedding():
        wider, curve, restrict = embedding
        shapes = restrict(map_rows(_shapes_kernel, curve(x), batch_size=512, family=wider))
    else:
        shapes = map_rows(_shapes_kernel, x, batch_size=512, family=family)
    return model_of(family, Process(shapes, log_scale, np.broadcast_to(effort, len(x)).astype(float)))


def hill(models: Model, q: Floats) -> Floats:
    """Hill numbers, with a row per model and a column per order."""
    logs = np.stack([_for_each(models, _log_hill_kernel, order, bounds=hill_bounds(q.max())) for order in q], axis=1)
    with np.errstate(over="ignore"):
        return np.exp(logs)


def esac(models: Model, multiples: Floats) -> Floats:
    """ψ, with a row per model and a column per effort."""
    with np.errstate(over="ignore"):
        return np.exp(np.stack([log_esac(models, multiple) for multiple in multiples], axis=1))


def log_esac(models: Model, multiple: float = 1.0) -> Floats:
    return _for_each(models, _log_esac_kernel, np.log(multiple))


def frequencies(models: Model, k: Floats, multiple: float = 1.0) -> Floats:
    """E Nₖ, with a row per model and a column per count."""
    padded_k, bounds = pad_rows(k, padded_size(k.size, 4)), CountBounds(1, round_bound(k.max()))
    return _for_each(models, _frequencies_kernel, padded_k, np.log(multiple), bounds=bounds)[:, : k.size]


def total_rate(models: Model) -> Floats:
    """The individuals expected at each model's own effort."""
    return _for_each(models, _total_rate_kernel)


def unseen_species(models: Model, window: CountWindow, units: int | None = None) -> Floats:
    """ψ(∞) − ψ(effort) + Σ_{k<min_count} E Nₖ: the species that each model expects to be missed or ignored.

    With a number of `units`, the counts k are incidences.
    """
    richness = hill(models, np.zeros(1))[:, 0]
    unseen = richness - np.where(np.isinf(richness), 0, esac(models, np.ones(1))[:, 0])
    if window.min_count > 1 and units:
        unseen += expected_incidences(process_of(models), units, np.arange(1, window.min_count)).sum(1)
    elif window.min_count > 1:
        unseen += frequencies(models, np.arange(1.0, window.min_count)).sum(1)
    return np.maximum(unseen, 0)


def hill_or_unseen(models: Model, q: Floats, window: CountWindow, units: int | None = None) -> Floats:
    """Hill numbers, with the unseen species in place of order 0."""
    return np.column_stack(
        [hill(models, order) if order else unseen_species(models, window, units) for order in q[:, None]]
    )


def require_common_species(q: Floats, window: CountWindow) -> None:
    """Raise if Hill numbers above order 0 are asked of a fit to the rare species alone."""
    if window.max_count is not None and q.any():
        raise UndeterminedError(
            f"A fit to {window} describes the rare species only, and Hill numbers above order 0 depend on the common "
            "ones. Ask for q = 0, or fit without max_count."
        )


def _for_each(models: Model, kernel: Kernel, *shared: Any, **static: Any) -> Floats:
    return map_rows(
        kernel, process_of(models), shared=shared, batch_size=family_of(models).batch_sizes.general, **static
    )


@Kernel
def _shapes_kernel(x: Array, family: Family) -> Shape:
    return jax.vmap(family.shape_at)(x)


@Kernel
def _log_hill_kernel(q: Array, processes: Process, bounds: CountBounds) -> Array:
    return jax.vmap(lambda shape: shape.log_hill(q, bounds))(processes.shape) + processes.log_scale


@Kernel
def _log_esac_kernel(log_t: Array, processes: Process) -> Array:
    return jax.vmap(lambda shape: shape.log_esac(log_t))(processes.shape) + processes.log_scale


@Kernel
def _frequencies_kernel(k: Array, log_t: Array, processes: Process, bounds: CountBounds) -> Array:
    return jnp.exp(jax.vmap(lambda each: each.shape.log_frequencies(k, log_t, bounds) + each.log_scale)(processes))


@Kernel
def _total_rate_kernel(processes: Process) -> Array:
    def one(process: Process) -> Array:
        is_infinite = process.shape.slope_exponents().at_origin > 0
        return jnp.where(is_infinite, jnp.inf, jnp.exp(process.shape.log_total_rate() + process.log_scale))

    return jax.vmap(one)(processes)
