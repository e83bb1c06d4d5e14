"""The Fisher information of ρ-appearance designs, and the precision that it predicts.

With μⱼ = E Nⱼ(t₀) and the intensity f(r) = ρ E N_ρ(r)/r, it is  Σ_{j<ρ} ∇μⱼ∇μⱼᵀ/μⱼ + ∫₀^t₀ ∇f∇fᵀ/f dr.
The integrand does not depend on t₀, so one pass along log-time serves every effort.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from mppp.data import InputError
from mppp.data.checks import Floats, positive_efforts
from mppp.data.results.result_tables import tidy
from mppp.design.designs import DEFAULT_RHOS, checked_rhos
from mppp.design.scenarios import Scenarios, models_expecting, models_of
from mppp.engine.batches import map_rows, take_rows
from mppp.engine.compilation import Kernel
from mppp.engine.devices import on_own_devices
from mppp.inference import quantities
from mppp.inference.likelihood.expected import MAX_EXPECTED_COUNT
from mppp.inference.likelihood.time_grids import log_time_nodes, log_time_panels
from mppp.inference.targets import Target, named_targets
from mppp.models.count_ranges import CountRanges
from mppp.models.family import Family
from mppp.models.model import Model, process_of
from mppp.models.shape import ANY_COUNTS, MAX_SMALL_COUNT, OWN_EFFORT, SMALL_COUNTS, CountBounds, Process
from mppp.numerics.linear_algebra import inverse_quadratic_form

ON_BOUNDARY = "The model is on a boundary of its family, and is taken to be known to lie there."


class Information(NamedTuple):
    """For each ρ and each effort: the information matrix on a scenario's z, and the records expected."""

    matrices: Floats
    records: Floats


@on_own_devices
def efficiency(
    model: Any, rho: Any = DEFAULT_RHOS, effort: Any = None, *, target: str | Sequence[str] | None = None
) -> pd.DataFrame:
    """How precisely each design would estimate each target, from its Fisher information and with no simulation.

    The table has a row per target, effort and ρ: the `records` expected, the standard error `se`, and the
    `efficiency`, which is a full count's variance at that effort over the design's. These are large-sample figures.

    Args:
        model: a model or a fit.
        rho: whole numbers, or `inf` for a full count.
        effort: in the model's unit, and by default the model's own.
        target: a parameter's name, "richness", "hill_1" (any order), or "esac_10" (the species expected by any
            effort). By default, the species expected by ten times the model's effort.
    """
    models = models_of(model)
    if models is None or len(models.log_scale) > 1:
        raise InputError("efficiency takes one model or fit. For a sample or a posterior, use design.plan.")
    own_effort, rhos = float(models.effort[0]), checked_rhos(rho)
    efforts = positive_efforts(own_effort if effort is None else effort)
    scenario, rows = Scenarios.of(models), []
    # The full count comes last, whether or not it was asked for.
    matrices, records = fisher_information(scenario, 0, [*filter(None, rhos), None], efforts / own_effort)
    for each in named_targets(default_target(models) if target is None else target, models):
        (value,), (gradient,) = finite_target(each, models, scenario)
        errors = np.sqrt(inverse_quadratic_form(matrices, gradient))
        for j, i in product(range(efforts.size), range(len(rhos))):
            is_measurable = 0 < errors[-1, j] < np.inf
            rows.append(
                {
                    "target": each.name,
                    "effort": efforts[j],
                    "rho": rhos[i] or np.inf,
                    "records": records[i, j],
                    "value": value,
                    "se": errors[i, j],
                    "efficiency": (errors[-1, j] / errors[i, j]) ** 2 if is_measurable else None,
                    "note": "" if is_measurable and scenario.free.all() else ON_BOUNDARY,
                }
            )
    return tidy(rows).astype({"rho": float})


def default_target(models: Model) -> str:
    return f"esac_{10 * models.effort[0]:.10g}"


def finite_target(target: Target, models: Model, scenarios: Scenarios) -> tuple[Floats, Floats]:
    """The target and its gradient in each of the models' scenarios. Raises if it is infinite in most."""
    value, gradient = next(scenarios.values_and_gradients([target]))
    value = np.where(np.isfinite(target.value(models)) & np.isfinite(gradient).all(1), value, np.inf)
    if np.isinf(value).mean() > 0.5:
        infinite = "probably infinite" if value.size > 1 else "infinite"
        raise InputError(
            f"{target.name} is {infinite} under this model, so no design can measure it. "
            f"Choose another target, such as {default_target(models)}."
        )
    return value, gradient


def fisher_information(scenarios: Scenarios, row: int, rhos: Sequence[int | None], multiples: Floats) -> Information:
    """The information in one of the scenarios, at these multiples of its effort."""
    family, z = scenarios.family, np.append(scenarios.x[row], np.log(scenarios.species[row]))
    models, log_multiples = models_expecting(family, z[None], effort=1.0), np.log(multiples)
    k = np.arange(1, max(MAX_SMALL_COUNT, *(rho or 0 for rho in rhos)) + 1)
    species_by_count, information_by_count = _cell_information(family, z, k[:, None], log_multiples)
    matrices, records = [], []
    for rho in rhos:
        if rho is None:
            from_large_counts = _large_count_information(family, z, take_rows(process_of(models), 0), multiples)
            matrices.append(information_by_count[:MAX_SMALL_COUNT].sum(0) + from_large_counts)
            records.append(multiples * quantities.total_rate(models))
        else:
            timed_species, from_times = _time_information(family, z, rho, log_multiples)
            matrices.append(information_by_count[: rho - 1].sum(0) + from_times)
            records.append(k[: rho - 1] @ species_by_count[: rho - 1] + rho * timed_species)
    free = scenarios.free[row]
    return Information(np.where(free[:, None] & free, matrices, np.eye(z.size)), np.array(records))


def _large_count_information(family: Family, z: Floats, process: Process, multiples: Floats) -> Floats:
    """Σ ∇μₖ∇μₖᵀ/μₖ over the large counts, at each effort."""
    matrices = np.zeros((multiples.size, z.size, z.size))
    for j, (multiple, log_t) in enumerate(zip(multiples, np.log(multiples), strict=True)):
        counts, weights = CountRanges.covering(process, multiple, MAX_SMALL_COUNT + 1, MAX_EXPECTED_COUNT).gauss_rule()
        if counts.size:
            matrices[j] = _cell_information(family, z, counts.ravel(), log_t, weights.ravel())[1].sum(0)
    return matrices


def _time_information(family: Family, z: Floats, rho: int, log_efforts: Floats) -> tuple[Floats, Floats]:
    """∫ f dr and ∫ ∇f∇fᵀ/f dr up to each effort: the species that reach ρ sightings, and their information."""
    between_efforts = np.arange(log_efforts.min(), log_efforts.max(), 0.8 / np.sqrt(rho))
    edges = np.unique(np.concatenate([log_time_panels(rho) + log_efforts.min(), between_efforts, log_efforts]))
    nodes = log_time_nodes(rho, edges)
    species, matrices = _cell_information(family, z, rho, nodes.log_times, rho * nodes.species)
    last_node = np.searchsorted(nodes.log_times, log_efforts) - 1
    return species.cumsum()[last_node], matrices.cumsum(0)[last_node]


def _cell_information(family: Family, z: Floats, k: Any, log_t: Any, weights: Any = 1.0) -> tuple[Floats, Floats]:
    """For Poisson cells with means μ = weight · E Nₖ(t): μ, and the information μ ∇log μ ∇log μᵀ."""
    k, log_t, weights = np.broadcast_arrays(np.asarray(k, float), log_t, weights)
    bounds = SMALL_COUNTS if k.max() <= MAX_SMALL_COUNT else ANY_COUNTS
    rows = map_rows(_scores_kernel, k.ravel(), log_t.ravel(), shared=(z,), batch_size=512, family=family, bounds=bounds)
    means = weights * np.exp(rows[:, 0]).reshape(k.shape)
    scores = np.where(means[..., None] > 1e-250, rows[:, 1:].reshape(*k.shape, -1), 0)
    return means, means[..., None, None] * scores[..., :, None] * scores[..., None, :]


@Kernel
def _scores_kernel(z: Array, k: Array, log_t: Array, family: Family, bounds: CountBounds) -> Array:
    """A row per cell: log E Nₖ(t), then its gradient by z."""

    def log_means(z: Array) -> tuple[Array, Array]:
        shape = family.shape_at(z[:-1])
        at_unit_scale = jax.vmap(lambda k, log_t: shape.log_frequencies(k[None], log_t, bounds)[0])(k, log_t)
        logs = at_unit_scale + z[-1] - shape.log_esac(OWN_EFFORT)
        return logs, logs

    gradient, value = jax.jacfwd(log_means, has_aux=True)(z)
    return jnp.column_stack([value, gradient])
