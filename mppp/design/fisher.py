"""The Fisher information of ρ-appearance designs, and the precision that it predicts.

With μⱼ = E Nⱼ(t₀) and the intensity f(r) = ρ E N_ρ(r)/r, it is  Σ_{j<ρ} ∇μⱼ∇μⱼᵀ/μⱼ + ∫₀^t₀ ∇f∇fᵀ/f dr.
The integrand does not depend on t₀, so one pass along log-time serves every effort.
"""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from mppp.data import InputError
from mppp.data.checks import Floats, positive_efforts
from mppp.data.result_tables import tidy
from mppp.design.replicates import rhos
from mppp.design.worlds import expecting, inside, located, models_of, slopes
from mppp.inference import quantities
from mppp.inference.batch import chunked, take
from mppp.inference.expected import FARTHEST, time_panels, timed_nodes
from mppp.inference.newton import times
from mppp.inference.targets import Target, targets
from mppp.models.compiled import Kernel
from mppp.models.families import Family
from mppp.models.model import HEAD, NOW, Model, Span
from mppp.models.simulation import Runs

HELD = "The model is on a boundary of its family, and is taken to be known to lie there."
USUAL_RHOS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, np.inf)


def efficiency(
    model: Any, rho: Any = USUAL_RHOS, effort: Any = None, *, target: str | Sequence[str] | None = None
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
    family, own, asked = type(models), float(models.effort[0]), rhos(rho)
    effort, designs = positive_efforts(own if effort is None else effort), [*filter(None, asked), None]
    (x, species), rows = located(models), []
    matrices, records = information(family, x[0], species[0], designs, effort / own)
    for each in targets(f"esac_{10 * own:.10g}" if target is None else target, models):
        value, gradient = finite_slopes(each, models, x, species)
        errors = np.sqrt(variances(matrices, gradient[0]))
        for (j, spent), (i, design) in ((a, b) for a in enumerate(effort) for b in enumerate(asked)):
            known = 0 < errors[-1, j] < np.inf
            row = {"target": each.name, "effort": spent, "rho": design or np.inf, "records": records[i, j]}
            row |= {"value": value[0], "se": errors[i, j]}
            row |= {"efficiency": (errors[-1, j] / errors[i, j]) ** 2 if known else None}
            rows.append(row | {"note": "" if known and inside(family, x).all() else HELD})
    return tidy(rows).astype({"rho": float})


def finite_slopes(target: Target, models: Model, x: Floats, species: Floats) -> tuple[Floats, Floats]:
    """The target and its gradient under each model. Raises if it is infinite under most."""
    value, gradient = next(slopes([target], type(models), x, species, models.effort[0]))
    value = np.where(np.isfinite(target.value(models)) & np.isfinite(gradient).all(1), value, np.inf)
    if np.isinf(value).mean() > 0.5:
        raise InputError(
            f"{target.name} is {'probably ' * (value.size > 1)}infinite under this model, so no design can measure it. "
            f"Choose another target, such as esac_{10 * models.effort[0]:.10g}."
        )
    return value, gradient


def information(
    family: Family, x: Floats, species: float, designs: Sequence[int | None], multiples: Floats
) -> tuple[Floats, Floats]:
    """For each ρ and multiple of the effort: the information on (coordinates, log species), and the records."""
    z, logs = np.append(x, np.log(species)), np.log(multiples)
    model = take(expecting(family, x[None], z[-1:], 1.0), 0)

    def cells(k: Any, log_t: Any, weights: Any = 1.0) -> tuple[Floats, Floats]:
        """The species expected in each cell, and its information."""
        k, log_t, weights = np.broadcast_arrays(np.asarray(k, float), log_t, weights)
        span = Span(1, HEAD) if k.max() <= HEAD else Span()
        found = chunked(_scores, k.ravel(), log_t.ravel(), shared=(z,), lanes=512, family=family, span=span)
        means = weights * np.exp(found[:, 0]).reshape(k.shape)
        scores = np.where(means[..., None] > 1e-250, found[:, 1:].reshape(*k.shape, -1), 0)
        return means, means[..., None, None] * scores[..., :, None] * scores[..., None, :]

    k = np.arange(1, max(HEAD, *(rho or 0 for rho in designs)) + 1)
    counted, of_counts = cells(k[:, None], logs)
    matrices, records = [], []
    for rho in designs:
        if rho is None:
            rest = np.zeros((logs.size, z.size, z.size))
            for j, multiple in enumerate(multiples):
                counts, widths = Runs.of(model, multiple, HEAD + 1, FARTHEST).rule()
                rest[j] = cells(counts.ravel(), logs[j], widths.ravel())[1].sum(0) if counts.size else 0
            matrices.append(of_counts[:HEAD].sum(0) + rest)
            records.append(multiples * quantities.total_rate(jax.tree.map(np.atleast_1d, model)))
        else:
            edges = np.append(time_panels(rho) + logs.min(), np.arange(logs.min(), logs.max(), 0.8 / np.sqrt(rho)))
            nodes = timed_nodes(rho, np.unique(np.append(edges, logs)))
            timed, of_times = cells(rho, nodes.log_times, rho * nodes.species)
            reached = np.searchsorted(nodes.log_times, logs) - 1
            matrices.append(of_counts[: rho - 1].sum(0) + of_times.cumsum(0)[reached])
            records.append(k[: rho - 1] @ counted[: rho - 1] + rho * timed.cumsum()[reached])
    free = np.append(inside(family, x), True)
    return np.where(free[:, None] & free, matrices, np.eye(z.size)), np.array(records)


def variances(matrices: Floats, gradient: Floats) -> Floats:
    """gᵀI⁻¹g, which is huge where the gradient points along a direction that the information leaves open."""
    scale = np.sqrt(np.abs(np.diagonal(matrices, axis1=-2, axis2=-1)) + 1e-30)
    curvature, axes = np.linalg.eigh(matrices / scale[..., :, None] / scale[..., None, :])
    along = times(axes.mT, gradient / scale)
    return (along**2 / np.maximum(curvature, 1e-13)).sum(-1)


@Kernel
def _scores(z: Array, k: Array, log_t: Array, family: Family, span: Span) -> Array:
    """A row per cell: log E Nₖ(t), then its gradient."""

    def logs(z: Array) -> tuple[Array, Array]:
        model = family._at(z[:-1])
        each = jax.vmap(lambda k, log_t: model._log_frequencies(k[None], log_t, span)[0])(k, log_t)
        return (each + z[-1] - model._log_esac(NOW),) * 2

    gradient, value = jax.jacfwd(logs, has_aux=True)(z)
    return jnp.column_stack([value, gradient])
