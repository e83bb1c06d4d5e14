"""The likelihood of each type of sample."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data import Accumulation, Appearances, Frequencies, Incidence, InputError, UndeterminedError, as_sample
from mppp.data.checks import whole_number
from mppp.inference.terms import Classes, Counts, Periods, Term, Times, reach_of, weighted_sum
from mppp.models.compiled import Kernel
from mppp.models.model import HEAD, NOW, Model
from mppp.models.precision import bucket, padded, traced

Data = Frequencies | Appearances | Accumulation

WIDEST_WINDOW = 10_000
"""The classes up to a window's edge have to be summed, so the edge cannot be just anywhere."""


class Window(NamedTuple):
    """The counts that a fit uses."""

    least: int = 1
    most: int | None = None

    @classmethod
    def of(cls, data: Data, min_count: Any, max_count: Any) -> "Window":
        least = whole_number(min_count, "min_count")
        most = None if max_count is None else whole_number(max_count, "max_count", minimum=least + 1)
        if (least, most) == (1, None) and not isinstance(data, Frequencies):
            return cls()
        if isinstance(data, Accumulation):
            raise InputError("An accumulation curve has no counts, so min_count and max_count do not apply to it.")
        opened = data.rho if isinstance(data, Appearances) else data.open_from
        if opened is not None and max(least, most or 0) >= opened:
            raise InputError(f"Counts from {opened} up are not known one by one. Keep the count window below {opened}.")
        if max(least, most or opened or 0) > WIDEST_WINDOW:
            raise InputError(
                f"min_count, max_count and an open class go up to {WIDEST_WINDOW:,}. Set a lower max_count."
            )
        return cls(least, most)

    def suiting(self, family: type[Model], data: Data) -> "Window":
        """The window with an upper edge, for a family that describes only the rare species."""
        limit = family._max_count
        if limit is None:
            return self
        if not isinstance(data, Frequencies):
            raise InputError(f"The {family.family} family is fitted to counts. For this sample, use mppp.forecast.")
        if max(self.least + 1, self.most or 0) > limit:
            raise InputError(f"The {family.family} family describes counts up to {limit}. Keep the window within that.")
        return Window.of(data, self.least, self.most or min(limit, (data.open_from or limit + 1) - 1))

    def holds(self, counts: Any) -> Any:
        return (counts >= self.least) & (counts <= (self.most or np.inf))

    def __str__(self) -> str:
        return f"counts from {self.least} {'up' if self.most is None else f'to {self.most}'}"


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Likelihood:
    """A sample's species, sorted into cells."""

    classes: Classes
    terms: tuple[Term, ...]

    @classmethod
    def of(cls, data: Data, window: Window = Window()) -> "Likelihood":  # noqa: B008
        if isinstance(data, Accumulation):
            edges = np.append(0, data.efforts) / data.effort
            steps = np.diff(data.totals, prepend=0)
            return cls(Classes(np.zeros(1), 1), _timed(steps, edges[:-1], edges[1:], 1))

        inside = window.holds(data.counts)
        counts, species = data.counts[inside], data.frequencies[inside].astype(float)
        size = head_size(data.rho - 1 if isinstance(data, Appearances) else np.inf, window)
        head = np.bincount(counts[counts <= size] - 1, species[counts <= size], size).astype(float)
        terms: tuple[Term, ...] = (Counts(species[counts > size], counts[counts > size].astype(float)),)
        classes = Classes(head, size, *window)
        if window.most is None and isinstance(data, Appearances):
            cells, tied = np.unique(np.stack([data.earliest, data.latest]) / data.effort, axis=1, return_counts=True)
            terms += _timed(tied, cells[0], cells[1], data.rho)
        elif window.most is None and isinstance(data, Frequencies) and data.open_from is not None:
            classes = replace(classes, species=np.append(head, data.open_species), open_from=data.open_from)
        return cls(classes, terms)

    @property
    def species(self) -> Any:
        """The species in each cell."""
        parts = [self.classes.species, *(term.species for term in self.terms)]
        return (jnp if traced(parts) else np).concatenate(parts, axis=-1)

    def log_means(self, model: Model, log_t: Any = NOW) -> tuple[Array, Array]:
        """log μ for each cell and log M, without the model's scale."""
        head, log_total = self.classes.log_means(model, log_t)
        rest = [term.log_means(model, log_t) if term.species.size else jnp.zeros(0) for term in self.terms]
        return jnp.concatenate([head, *rest]), log_total

    def value(self, model: Model, log_t: Any = NOW) -> Array:
        logs, log_total = self.log_means(model, log_t)
        return weighted_sum(self.species, logs + model.log_scale) - jnp.exp(log_total + model.log_scale)

    def bucketed(self, smallest: int = 16) -> "Likelihood":
        """The same likelihood with empty cells added, up to sizes that other samples share."""

        def grow(term: Term) -> Term:
            size = bucket(term.species.size, smallest) if term.species.size else 0
            wide = jax.tree.map(lambda array: padded(array, size), term)
            return replace(wide, species=np.pad(term.species, (0, size - term.species.size)))

        return replace(self, terms=tuple(grow(term) for term in self.terms))


def head_size(largest: float, window: Window) -> int:
    """How many classes to list, when no count above `largest` is recorded."""
    return int(min(reach_of(window.most or largest), HEAD))


def as_data(data: Any) -> Data:
    sample = as_sample(data)
    if isinstance(sample, Incidence):
        raise InputError(
            "The models describe counts of individuals, and these are incidences. "
            "Use the classical estimators (mppp.classical, or the verbs richness and curve)."
        )
    return sample


def require_informative(data: Data, window: Window, likelihood: Likelihood) -> None:
    """Raise if the likelihood has no maximum worth the name."""
    species, inside = likelihood.species, "" if window == Window() else f" with {window}"
    if species.sum() < 2:
        raise UndeterminedError(
            f"The sample has {'one' if species.any() else 'no'} species{inside}, which cannot determine how species "
            "differ in abundance or how many were missed. A fit needs more species."
        )
    if isinstance(data, Accumulation):
        if data.efforts.size < 2:
            raise UndeterminedError("One point cannot determine the shape of a curve. Give the curve at more efforts.")
    elif window.least <= likelihood.classes.size and species[window.least - 1] == species.sum():
        raise UndeterminedError(
            f"Every species{inside} was seen exactly {'once' if window.least == 1 else f'{window.least} times'}, so "
            "the sample cannot determine how soon new species will run out: richness and diversity have no upper "
            "bound. A fit needs some species that were seen more often."
        )


def log_likelihood(model: Model, data: Any, *, min_count: int = 1, max_count: int | None = None) -> Any:
    """The log-likelihood of a sample, as a differentiable function of the model.

    For counts it is equation (3.6) of Li and Li. For ρ-appearance times it is (10.1) up to a constant, chosen so that
    the two agree when ρ is above every count.
    """
    sample = as_data(data)
    likelihood = Likelihood.of(sample, Window.of(sample, min_count, max_count))
    if traced(model):
        return _value(likelihood, model, sample.effort)
    return float(_value(likelihood.bucketed(), model, sample.effort))


@Kernel
def _value(likelihood: Likelihood, model: Model, effort: Array) -> Array:
    return likelihood.value(model, jnp.log(effort / model.effort))


def _timed(species: Any, earliest: Any, latest: Any, rho: int) -> tuple[Term, ...]:
    """Exact times, and periods. A period too short to take a difference over counts as a time at its middle."""
    short = (latest - earliest) * np.sqrt(rho) < 1e-4 * latest
    exact, timed = short & (species > 0), ~short & (species > 0)
    middles = np.log((earliest + latest)[exact] / 2)
    return (
        Times(species[exact].astype(float), middles, np.full(middles.size, float(rho)), reach_of(rho)),
        Periods(species[timed].astype(float), earliest[timed], latest[timed], rho),
    )
