"""Drawing from a density by NumPyro's NUTS, or by importance sampling around its mode."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro.infer.hmc import hmc
from numpyro.infer.util import ParamInfo

from mppp.data import InputError
from mppp.data.checks import Floats, whole_number
from mppp.data.results.progress import progress
from mppp.engine.batches import concatenate_rows
from mppp.engine.compilation import Kernel
from mppp.engine.execution import Execution
from mppp.inference.bayes.arviz import pareto_smoothed_weights
from mppp.inference.bayes.density import Density, LaplaceApproximation

_MAX_CHAINS, _MAX_STEPS = 10_000, 50_000_000
_MAX_TREE_DEPTH = 10
_PROPOSAL_DEGREES_OF_FREEDOM = 6
"""The Laplace approximation is given Student's tails, because importance sampling needs the wider of the two."""


class SamplerOptions(NamedTuple):
    chains: int
    draws: int
    warmup: int
    target_accept: float

    @classmethod
    def checked(cls, chains: Any, draws: Any, warmup: Any, target_accept: Any) -> "SamplerOptions":
        if not isinstance(target_accept, float) or not 0 < target_accept < 1:
            raise InputError(f"target_accept must be between 0 and 1, such as 0.95, not {target_accept!r}.")
        chains, draws = whole_number(chains, "chains", 2, _MAX_CHAINS), whole_number(draws, "draws", 10, _MAX_STEPS)
        options = cls(chains, draws, whole_number(warmup, "warmup", 20, _MAX_STEPS), target_accept)
        if options.steps > _MAX_STEPS:
            raise InputError(f"chains × (warmup + draws) can be {_MAX_STEPS:,} at most. Give fewer of one of them.")
        return options

    @property
    def steps(self) -> int:
        return self.chains * (self.warmup + self.draws)


class ImportanceSample(NamedTuple):
    y: Floats
    pareto_k: float
    effective_size: float


def nuts_chain(
    potential: Any,
    start: Any,
    seed: Array,
    accept: Array,
    warmup: int,
    draws: int,
    few_dimensions: bool,
    thinning: int = 1,
) -> Any:
    """One chain's draws, and its statistics under ArviZ's names. Few dimensions get a dense metric and forward mode."""
    initial_state, step = hmc(potential, algo="NUTS")
    state = initial_state(
        start,
        warmup,
        step_size=0.5,
        target_accept_prob=accept,
        rng_key=jax.random.key(seed),
        dense_mass=few_dimensions,
        forward_mode_differentiation=few_dimensions,
        max_tree_depth=_MAX_TREE_DEPTH,
    )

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

    steps = jax.lax.scan(advance, state, length=warmup + thinning * draws)[1]
    z, statistics = jax.tree.map(lambda array: array[warmup::thinning], steps)
    return z, statistics | {"diverging": steps[1]["diverging"][warmup:].reshape(draws, thinning).any(1)}


def run_chains(kernel: Any, starts: list[Any], options: SamplerOptions, rng: np.random.Generator) -> Any:
    """`kernel(start, seed, accept)` for each start, side by side. The chains' results are laid end to end."""

    def run_chain(start_and_seed: tuple[Any, Any]) -> Any:
        return kernel(*start_and_seed, np.float64(options.target_accept), warmup=options.warmup, draws=options.draws)

    results = []
    with progress("Sampling", options.chains) as advance:
        for result in Execution().map(run_chain, zip(starts, rng.integers(2**62, size=options.chains), strict=True)):
            results.append(result)
            advance(1)
    return concatenate_rows(results)


def sample_by_nuts(
    density: Density, options: SamplerOptions, rng: np.random.Generator
) -> tuple[Floats, dict[str, Any]]:
    """Draws of y, and the sampler's statistics. The chains run in the Laplace approximation's standard coordinates."""
    laplace = density.laplace_approximation()
    starts = rng.uniform(-1.5, 1.5, (options.chains, laplace.mode.size))
    starts[~np.isfinite(density.potentials(laplace.points(starts))[0])] = 0
    values, gradients = density.potentials(laplace.points(starts))
    states = list(zip(starts, values, gradients @ laplace.loadings, strict=True))
    w, statistics = run_chains(partial(_chain_kernel, density, laplace), states, options, rng)
    return laplace.points(w), statistics


def sample_by_importance(density: Density, options: SamplerOptions, rng: np.random.Generator) -> ImportanceSample:
    """Draws from Student's t at the mode, resampled systematically by their Pareto-smoothed importance weights."""
    laplace, size, df = density.laplace_approximation(), options.chains * options.draws, _PROPOSAL_DEGREES_OF_FREEDOM
    w = rng.normal(size=(size, laplace.mode.size)) * np.sqrt(df / rng.chisquare(df, (size, 1)))
    y = laplace.points(w)
    minus_log_proposal = (df + laplace.mode.size) / 2 * np.log1p((w**2).sum(1) / df)
    log_weights = minus_log_proposal - density.potentials(y)[0]
    y, log_weights = y[np.isfinite(log_weights)], log_weights[np.isfinite(log_weights)]
    weights, pareto_k = pareto_smoothed_weights(log_weights)
    chosen = np.searchsorted(np.cumsum(weights), (rng.random() + np.arange(size)) / size).clip(0, len(y) - 1)
    return ImportanceSample(y[rng.permutation(chosen)], pareto_k, float(1 / (weights**2).sum()))


@Kernel
def _chain_kernel(
    density: Density, laplace: LaplaceApproximation, start: Any, seed: Array, accept: Array, **lengths: int
) -> Any:
    def potential(w: Array) -> Array:
        return density.potential(jnp.add(laplace.mode, jnp.dot(laplace.loadings, w)))

    thinning = density.prior.family.steps_per_draw
    return nuts_chain(potential, ParamInfo(*start), seed, accept, few_dimensions=True, thinning=thinning, **lengths)
