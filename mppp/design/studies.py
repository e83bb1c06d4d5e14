"""Designs put to the test by simulating and refitting."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mppp.data import InputError, as_frequencies
from mppp.data.checks import Floats, confidence_level, positive_efforts, random_generator, whole_number
from mppp.data.progress import progress
from mppp.data.result_tables import tidy
from mppp.design import replicates as draws
from mppp.design.fisher import variances
from mppp.design.replicates import Design, rhos
from mppp.design.scores import scores
from mppp.design.worlds import inside, models_of, slopes, usable
from mppp.inference import fit
from mppp.inference.batch import Batch, join, take
from mppp.inference.engine import Engine, spans
from mppp.inference.expected import simulated
from mppp.inference.search import Hints, maximise, refit
from mppp.inference.targets import Target, parameter_names, targets
from mppp.models.families import Family, as_family


class _Job(NamedTuple):
    """One design's replicates."""

    family: Family
    design: Design
    effort: float
    targets: list[Target]
    make: Callable[[range], Batch]
    typical: Batch | None
    """A sample whose optimum is near those of the replicates, if there is one."""
    cells: int


def study(
    source: Any,
    rho: Any = (1, 2, 4, 8, np.inf),
    effort: Any = None,
    *,
    target: str | Sequence[str] | None = None,
    family: str | Family | None = None,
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

    Args:
        source: a model or fit, which is the truth; a posterior, from which each replicate draws its own truth; or an
            observed sample, which is censored anew in each replicate and whose own fit counts as the truth.
        rho, effort, target: as in `efficiency`. The default targets are the parameters and twice the effort's species.
        family: the family that is fitted. By default the source's, or "ldr1" for a sample.
        periods: record times only by which of this many equal periods they fall in.
        device, executor, chunk: as in `fit_many`.
    """
    replicates, level, rng = whole_number(replicates, "replicates", 20), confidence_level(level), random_generator(seed)
    periods, engine = (
        periods if periods is None else whole_number(periods, "periods", 2),
        Engine(device, executor, chunk),
    )
    truths, sample = models_of(source), None
    if truths is None:
        sample = as_frequencies(source, "A study")
        truths = models_of(fit(sample, family or "ldr1"))
    assert truths is not None
    fitted, own = usable(as_family(family or type(truths))), float(truths.effort[0])
    effort, key = positive_efforts(own if effort is None else effort), int(rng.integers(2**63))
    if (size := len(truths.log_scale)) > 1:
        truths = take(truths, rng.permutation(max(size, replicates))[:replicates] % size)
    same = fitted is type(truths)
    wanted = targets([*parameter_names(truths) * same, f"esac_{2 * own:.10g}"] if target is None else target, truths)
    if not same and any(each.kind == "parameter" for each in wanted):
        raise InputError(f"{fitted.family} and {truths.family} have different parameters. Choose another target.")

    def job(spent: float, rho: int | None) -> _Job:
        design = Design(rho, spent / own, periods)
        # The key is the design's own, so that its results do not depend on what else is studied.
        seeds = (key, rho or 0, int(np.float64(spent).view(np.uint64)))
        if sample is not None:
            make = partial(draws.censored, draws.species_counts(sample, design.multiple), design, seeds)
            return _Job(fitted, design, spent, wanted, make, make(range(1)), 4 * sample.species)
        if size > 1:
            return _Job(fitted, design, spent, wanted, partial(draws.drawn, truths, design, seeds), None, 1000)
        cells = design.cells(take(truths, 0))
        make = partial(simulated, cells, seeds)
        return _Job(fitted, design, spent, wanted, make, Batch.of([cells]), cells.species.size)

    jobs, rows = [job(*pair) for pair in product(effort.tolist(), rhos(rho))], []
    values, reach = [each.value(truths) for each in wanted], ndtri((1 + level) / 2)
    cuts = [spans(replicates, engine.size(len(jobs) * replicates, each.cells)) for each in jobs]
    hints = list(engine.run(_hints, jobs))
    # The typical sample has served, and need not travel with every task.
    tasks = (
        (each._replace(typical=None), hint, span)
        for each, hint, cut in zip(jobs, hints, cuts, strict=True)
        for span in cut
    )
    with progress("Study", len(jobs) * replicates) as advance, closing(engine.run(_refits, tasks)) as results:
        for each, cut in zip(jobs, cuts, strict=True):
            parts = []
            for part in islice(results, len(cut)):
                parts.append(part)
                advance(len(part[0]))
            estimates, errors, records, good = join(parts)
            for column, (aim, truth) in enumerate(zip(wanted, values, strict=True)):
                row = {"target": aim.name, "effort": each.effort, "rho": float(each.design.rho or np.inf)}
                signed = aim.kind == "parameter" and (aim.name == "mu" or hasattr(fitted, "parameters"))
                rows.append(row | scores(truth, estimates[:, column], reach * errors[:, column], records, good, signed))
    order = [each.name for each in wanted]
    return tidy(sorted(rows, key=lambda row: order.index(row["target"])))


def _hints(job: _Job) -> Hints | None:
    if job.typical is None:
        return None
    return Hints.of(job.family, job.typical, maximise(job.family, job.typical), job.make)


def _refits(task: tuple[_Job, Hints | None, range]) -> tuple[Floats, Floats, Floats, Any]:
    """For a span of a job's replicates: the estimates, their standard errors, the records, and which fits converged."""
    job, hints, span = task
    batch, family = job.make(span), job.family
    optima = maximise(family, batch) if hints is None else refit(family, batch, hints)
    good = optima.converged & (batch.species > 1) & np.isfinite(optima.at.value)
    free = inside(family, optima.x) & good[:, None]
    shape = np.where(free[:, :, None] & free[:, None, :], optima.at.hessian, np.eye(free.shape[1]))
    species = np.maximum(batch.species, 1)
    estimates, errors = np.zeros((2, len(span), len(job.targets)))
    found = slopes(job.targets, family, optima.x, species, job.effort, hints.patch if hints else None)
    for column, (value, gradient) in enumerate(found):
        estimates[:, column] = value
        smooth = np.isfinite(gradient).all(1, keepdims=True)
        gradient = np.where(smooth, gradient, 0).clip(-1e100, 1e100)
        variance = variances(shape, gradient[:, :-1] * free) + gradient[:, -1] ** 2 / species
        errors[:, column] = np.sqrt(variance)
    return estimates, errors, job.design.records(batch), good & ~np.isnan(estimates).any(1)
