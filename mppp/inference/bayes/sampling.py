"""Drawing from a density by NumPyro's NUTS, or by importance sampling around its mode, and checking the draws."""

import warnings
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from numpyro.infer.hmc import hmc
from numpyro.infer.util import ParamInfo

from mppp.data import InputError, MpppWarning
from mppp.data.checks import Floats, whole_number
from mppp.data.progress import progress
from mppp.inference import devices
from mppp.inference.batch import join
from mppp.inference.bayes import arviz
from mppp.inference.bayes.density import Density
from mppp.inference.engine import Engine
from mppp.models.compiled import Kernel

_DEPTH = 10
_FREEDOM = 6
"""The Laplace approximation is given Student's tails, because importance sampling needs the wider of the two."""


class Run(NamedTuple):
    """How long to sample, and how carefully."""

    chains: int
    draws: int
    warmup: int
    target_accept: float

    @classmethod
    def of(cls, chains: Any, draws: Any, warmup: Any, target_accept: Any) -> "Run":
        if not isinstance(target_accept, float) or not 0 < target_accept < 1:
            raise InputError(f"target_accept must be between 0 and 1, such as 0.95, not {target_accept!r}.")
        return cls(
            whole_number(chains, "chains", 2),
            whole_number(draws, "draws", 10),
            whole_number(warmup, "warmup", 20),
            target_accept,
        )


def chain(potential: Any, start: Any, seed: Array, accept: Array, warmup: int, draws: int, small: bool) -> Any:
    """One chain's draws and statistics, under ArviZ's names. A `small` problem gets a dense metric."""
    initial, step = hmc(potential, algo="NUTS")
    options = {"dense_mass": small, "forward_mode_differentiation": small, "max_tree_depth": _DEPTH}
    state = initial(start, warmup, 0.5, target_accept_prob=accept, rng_key=jax.random.key(seed), **options)

    def advance(state: Any, _: None) -> tuple[Any, Any]:
        state = step(state)
        statistics = {
            "diverging": state.diverging,
            "energy": state.energy,
            "lp": -state.potential_energy,
            "n_steps": state.num_steps,
            "acceptance_rate": state.accept_prob,
            "step_size": state.adapt_state.step_size,
        }
        return state, (state.z, statistics)

    return jax.tree.map(lambda array: array[warmup:], jax.lax.scan(advance, state, length=warmup + draws)[1])


def run_chains(kernel: Any, starts: list[Any], run: Run, rng: np.random.Generator) -> Any:
    """`kernel(start, seed, accept)` for each start, side by side. The chains' results are laid end to end."""

    def one(task: tuple[Any, Any]) -> Any:
        static = {"warmup": run.warmup, "draws": run.draws, "device": devices.current()[0]}
        return jax.device_get(kernel(*task, np.float64(run.target_accept), **static))

    results = []
    with progress("Sampling", run.chains) as advance:
        for result in Engine().run(one, zip(starts, rng.integers(2**62, size=run.chains), strict=True)):
            results.append(result)
            advance(1)
    return join(results)


def nuts(density: Density, run: Run, rng: np.random.Generator) -> tuple[Floats, dict[str, Any]]:
    """Chains start apart, in coordinates where the Laplace approximation is a standard normal."""
    mode, spread = density.peak()
    starts = rng.uniform(-1.5, 1.5, (run.chains, mode.size))
    starts[~np.isfinite(density.at(mode + starts @ spread.T)[0])] = 0
    values, gradients = density.at(mode + starts @ spread.T)
    states = list(zip(starts, values, gradients @ spread, strict=True))
    w, statistics = run_chains(partial(_chain, density, mode, spread), states, run, rng)
    return mode + w @ spread.T, statistics


def laplace(density: Density, run: Run, rng: np.random.Generator) -> tuple[Floats, float, float]:
    """Draws resampled by their Pareto-smoothed importance weights, with Pareto's k and the effective sample size."""
    (mode, spread), size = density.peak(), run.chains * run.draws
    w = rng.normal(size=(size, mode.size)) * np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (size, 1)))
    y = mode + w @ spread.T
    logs = (_FREEDOM + mode.size) / 2 * np.log1p((w**2).sum(1) / _FREEDOM) - density.at(y)[0]
    y, logs = y[np.isfinite(logs)], logs[np.isfinite(logs)]
    weights, k = arviz.smoothed(logs)
    picks = np.searchsorted(np.cumsum(weights), (rng.random() + np.arange(size)) / size).clip(0, len(y) - 1)
    return y[rng.permutation(picks)], k, float(1 / (weights**2).sum())


def judged(values: dict[str, Floats], statistics: dict[str, Any], run: Run) -> tuple[dict[str, float], list[str]]:
    """The worst R-hat and effective sample sizes (Vehtari et al. 2021) and the divergences, with advice."""
    rows = [arviz.convergence(draws.reshape(run.chains, -1)) for draws in values.values()]
    table, found = pd.DataFrame(rows, list(values), ["r_hat", "ess_bulk", "ess_tail"]), []
    if divergences := int(statistics["diverging"].sum()):
        found.append(
            f"{divergences} of {statistics['diverging'].size} steps diverged, so part of the posterior may be missed. "
            f"Raise target_accept from {run.target_accept:g} toward 0.99, or use narrower priors or a simpler family."
        )
    if table["r_hat"].max() > 1.01:
        found.append(
            f"The chains disagree on {table['r_hat'].idxmax()} (R-hat {table['r_hat'].max():.3f}). "
            "Raise warmup and draws; if it stays above 1.01, use a simpler family."
        )
    if table["ess_bulk"].min() < 400:
        found.append(
            f"The draws of {table['ess_bulk'].idxmin()} are worth {table['ess_bulk'].min():.0f} independent ones, "
            "and 400 are needed. Raise draws."
        )
    worst = {"r_hat": float(table["r_hat"].max())} | table[["ess_bulk", "ess_tail"]].min().to_dict()
    return worst | {"divergences": divergences}, found


def warn(found: list[str]) -> None:
    for message in found:
        warnings.warn(message, MpppWarning, stacklevel=3)


@Kernel
def _chain(density: Density, mode: Array, spread: Array, start: Any, seed: Array, accept: Array, **lengths: int) -> Any:
    potential = lambda w: density.potential(mode + jnp.dot(spread, w))  # noqa: E731
    return chain(potential, ParamInfo(*start), seed, accept, small=True, **lengths)
