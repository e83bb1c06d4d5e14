"""Designs put to the test by simulating and refitting."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mppp.data import Frequencies, InputError, as_frequencies
from mppp.data.checks import (
    MAX_REPLICATES,
    Bools,
    Floats,
    confidence_level,
    positive_efforts,
    random_generator,
    whole_number,
)
from mppp.data.results.progress import progress
from mppp.data.results.result_tables import tidy
from mppp.design.assemblage_replicates import assemblage_errors
from mppp.design.designs import Design, checked_rhos
from mppp.design.performance_measures import performance_measures
from mppp.design.replicates import abundances_to_censor, censor_repeatedly, simulate_from_models
from mppp.design.scenarios import Scenarios, models_expecting, models_of, require_all_counts
from mppp.engine.batches import as_one_row, concatenate_rows, take_rows
from mppp.engine.devices import on_own_devices, use_device
from mppp.engine.execution import Execution, split_range
from mppp.inference import fit
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.expected import simulate_batch
from mppp.inference.mle.refitting import Simulator, WarmStart, refit
from mppp.inference.mle.search import maximise
from mppp.inference.targets import Target, named_targets, parameter_names
from mppp.models.families import FamilyName, as_family
from mppp.models.family import Family
from mppp.models.model import Model, family_of
from mppp.numerics.linear_algebra import inverse_quadratic_form


class _Sampler(NamedTuple):
    """How one design's replicates are made."""

    simulate: Simulator
    typical: Batch | None
    """A sample whose optimum is near those of the replicates, if there is one."""
    cells_per_replicate: int


_MAX_PERIODS = 1_000_000


class _Job(NamedTuple):
    """What is done to one design's replicates."""

    family: Family
    design: Design
    effort: float
    targets: list[Target]
    simulate: Simulator
    warm_start: WarmStart | None
    truths: Model | None
    """The models from which assemblages are drawn. None for an observed sample, which is one assemblage already."""
    key: tuple[int, ...]


class _Refits(NamedTuple):
    """A row per replicate. The first three have a column per target."""

    estimates: Floats
    standard_errors: Floats
    assemblage_errors: Floats
    """NaN where they are the estimates' own errors."""
    records: Floats
    converged: Bools


@on_own_devices
def study(
    source: Any,
    rho: Any = (1, 2, 4, 8, np.inf),
    effort: Any = None,
    *,
    target: str | Sequence[str] | None = None,
    family: FamilyName | None = None,
    periods: int | None = None,
    replicates: int = 1000,
    level: float = 0.95,
    seed: Any = 0,
    device: Any = None,
    executor: Any = None,
    chunk: int | None = None,
) -> pd.DataFrame:
    """Simulate each design many times, refit by maximum likelihood, and score the estimates.

    The table has a row per target, effort and ρ: `bias`, the `sd` of the errors, the root mean squared relative error
    `rmsre`, the `median_error` (relative too, and finite when the others are not), the `coverage` of Wald intervals,
    the `records` taken and the share of fits that `failed`. Each has its Monte Carlo error in a column ending in `_se`.

    Those errors are about the process. `assemblage_error` is the root mean squared relative error about the assemblage
    that each replicate surveyed, of the estimate that conditions on the species seen. For a parameter, and for an
    observed sample, it is `rmsre`.

    Args:
        source: a model or fit, which is the truth; a posterior, from which each replicate draws its own truth; or an
            observed sample, which is censored anew in each replicate and whose own fit counts as the truth.
        rho, effort, target: as in `efficiency`. The default targets are the parameters and twice the effort's species.
        family: the family that is fitted. By default the source's, or "ldr1" for a sample.
        periods: record times only by which of this many equal periods they fall in.
        device, executor, chunk: as in `fit_many`.
    """
    replicates, level = whole_number(replicates, "replicates", 20, MAX_REPLICATES), confidence_level(level)
    periods = None if periods is None else whole_number(periods, "periods", 2, _MAX_PERIODS)
    rng, execution = random_generator(seed), Execution(device, executor, chunk)
    with use_device(execution.local_devices):
        return _study(source, rho, effort, target, family, periods, replicates, level, rng, execution)


def _study(
    source: Any,
    rho: Any,
    effort: Any,
    target: str | Sequence[str] | None,
    family: FamilyName | None,
    periods: int | None,
    replicates: int,
    level: float,
    rng: np.random.Generator,
    execution: Execution,
) -> pd.DataFrame:
    truths, sample = models_of(source), None
    if truths is None:
        sample = as_frequencies(source, "A study")
        truths = as_one_row(fit(sample, family or "ldr1").model)
    fitted = as_family(family) if family else family_of(truths)
    require_all_counts(fitted)
    own_effort = float(truths.effort[0])
    efforts, key = positive_efforts(own_effort if effort is None else effort), int(rng.integers(2**63))
    if (draws := len(truths.log_scale)) > 1:
        truths = take_rows(truths, rng.permutation(max(draws, replicates))[:replicates] % draws)
    targets = _targets(target, truths, fitted)

    jobs, samplers = [], []
    for spent, stop_at in product(efforts.tolist(), checked_rhos(rho)):
        design = Design(stop_at, spent / own_effort, periods)
        # The key is the design's own, so that its results do not depend on what else is studied.
        own_key = (key, stop_at or 0, int(np.float64(spent).view(np.uint64)))
        samplers.append(_sampler(sample, truths, design, own_key))
        drawn_from = truths if sample is None else None
        jobs.append(_Job(fitted, design, spent, targets, samplers[-1].simulate, None, drawn_from, own_key))
    sizes = [execution.chunk_size(len(jobs) * replicates, sampler.cells_per_replicate) for sampler in samplers]
    results = _run(jobs, samplers, [split_range(replicates, size) for size in sizes], execution)

    rows, z = [], ndtri((1 + level) / 2)
    for column, each in enumerate(targets):
        truth, signed = each.value(truths), each.kind == "parameter" and each.name in fitted.signed_parameters
        for job, (estimates, errors, own_errors, records, converged) in zip(jobs, results, strict=True):
            row = {"target": each.name, "effort": job.effort, "rho": float(job.design.rho or np.inf)}
            found = estimates[:, column], z * errors[:, column], own_errors[:, column]
            rows.append(row | performance_measures(truth, *found, records, converged, signed))
    return tidy(rows)


def _targets(given: str | Sequence[str] | None, truths: Model, fitted: Family) -> list[Target]:
    same_family = fitted == family_of(truths)
    defaults = [*(parameter_names(truths) if same_family else []), f"esac_{2 * truths.effort[0]:.10g}"]
    targets = named_targets(defaults if given is None else given, truths)
    if not same_family and any(target.kind == "parameter" for target in targets):
        raise InputError(f"{fitted.name} and {truths.family} have different parameters. Choose another target.")
    return targets


def _sampler(sample: Frequencies | None, truths: Model, design: Design, key: tuple[int, ...]) -> _Sampler:
    if sample is not None:
        censor = partial(censor_repeatedly, abundances_to_censor(sample, design.multiple), design, key)
        return _Sampler(censor, censor(range(1)), 4 * sample.species)
    if len(truths.log_scale) > 1:
        return _Sampler(partial(simulate_from_models, truths, design, key), None, 1000)
    expected = design.expected_sample(take_rows(truths, 0))
    return _Sampler(partial(simulate_batch, expected, key), Batch.of([expected]), expected.species.size)


def _warm_start(family: Family, sampler: _Sampler) -> WarmStart | None:
    if sampler.typical is None:
        return None
    return WarmStart.of(family, sampler.typical, maximise(family, sampler.typical), sampler.simulate)


def _run(
    jobs: list[_Job], samplers: list[_Sampler], chunks_by_job: list[list[range]], execution: Execution
) -> list[_Refits]:
    """All jobs' chunks go into one queue as their warm starts are ready, so that no worker waits between designs."""
    warm_starts = execution.map(partial(_warm_start, jobs[0].family), samplers)
    started = (job._replace(warm_start=each) for each, job in zip(warm_starts, jobs, strict=True))
    tasks = ((job, chunk) for job, chunks in zip(started, chunks_by_job, strict=True) for chunk in chunks)
    total, results = sum(len(chunk) for chunks in chunks_by_job for chunk in chunks), []
    with (
        progress("Study", total) as advance,
        closing(warm_starts),
        closing(execution.map(_refit_chunk, tasks)) as finished,
    ):
        for chunks in chunks_by_job:
            parts = []
            for part in islice(finished, len(chunks)):
                parts.append(part)
                advance(part.converged.size)
            results.append(concatenate_rows(parts))
    return results


def _refit_chunk(task: tuple[_Job, range]) -> _Refits:
    """Standard errors are by the delta method: gᵀH⁻¹g for the shape, plus (∂/∂log M)²/S for the scale."""
    job, replicates = task
    batch, family, warm_start = job.simulate(replicates), job.family, job.warm_start
    optima = maximise(family, batch) if warm_start is None else refit(family, batch, warm_start)
    converged = optima.converged & (batch.species > 1) & np.isfinite(optima.at.loss)
    free = family.box.interior(optima.x) & converged[:, None]
    hessians = np.where(free[:, :, None] & free[:, None, :], optima.at.hessian, np.eye(free.shape[1]))
    fits = Scenarios(family, optima.x, np.maximum(batch.species, 1), job.effort)
    estimates, errors = np.zeros((2, len(replicates), len(job.targets)))
    surrogate = None if warm_start is None else warm_start.surrogate
    for column, (value, gradient) in enumerate(fits.values_and_gradients(job.targets, surrogate)):
        gradient = np.where(np.isfinite(gradient).all(1, keepdims=True), gradient, 0).clip(-1e100, 1e100)
        variance = inverse_quadratic_form(hessians, gradient[:, :-1] * free) + gradient[:, -1] ** 2 / fits.species
        estimates[:, column], errors[:, column] = value, np.sqrt(variance)
    own_errors = _assemblage_errors(job, replicates, batch, fits)
    return _Refits(estimates, errors, own_errors, job.design.records(batch), converged & ~np.isnan(estimates).any(1))


def _assemblage_errors(job: _Job, replicates: range, batch: Batch, fits: Scenarios) -> Floats:
    errors = np.full((len(replicates), len(job.targets)), np.nan)
    columns = [column for column, target in enumerate(job.targets) if target.kind != "parameter"]
    if job.truths is not None and columns:
        truths = take_rows(job.truths, np.array(replicates)) if len(job.truths.log_scale) > 1 else job.truths
        models = models_expecting(job.family, np.column_stack([fits.x, np.log(fits.species)]), job.effort)
        seeds, targets = [[*job.key, row, 1] for row in replicates], [job.targets[column] for column in columns]
        errors[:, columns] = assemblage_errors(batch, job.design, targets, truths, models, seeds)
    return errors
