"""Exact simulation from any model, at a cost that follows the number of distinct counts.

The Nₖ are independent Poisson variables, and given its count a species' times are uniform. So expected frequencies
are all that a model has to supply. Past the first classes, species are drawn in runs of classes by thinning.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mppp.data import Frequencies, InputError, UndeterminedError
from mppp.data.checks import LARGEST_COUNT, Floats, positive_number, random_generator, whole_number
from mppp.models.quadrature import over_integers

if TYPE_CHECKING:
    import pandas as pd

    from mppp.models.model import Model

HEAD = 64
"""Classes up to here are handled one by one, and those above by methods for large counts."""
_MOST_ROWS = 50_000_000


class Runs(NamedTuple):
    """Runs of classes first…last, in each of which E Nₖ is below `bound` and varies little."""

    first: Floats
    last: Floats
    bound: Floats

    @classmethod
    def of(cls, model: "Model", effort: float, first: float, last: float) -> "Runs":
        """Cover the classes first…last, leaving out those where no species can be expected."""
        edges = np.unique(np.ceil(np.geomspace(first, last + 1, 2 + int(2 * np.log2((last + 1) / first)))))
        edges[0], edges[-1] = first, last + 1
        starts, ends = edges[:-1], edges[1:] - 1
        done = [np.empty((3, 0))]
        while starts.size:
            middles = np.floor((starts + ends) / 2)
            logs = np.maximum(model._log_expected(np.stack([starts, middles, ends]), effort), -1e300)
            # Between the three points a log-concave or log-convex curve can rise by at most twice its sag.
            bound = logs.max(0) + np.where(ends - starts > 2, np.abs(2 * logs[1] - logs[0] - logs[2]) + 0.01, 0)
            matters = bound + np.log(ends - starts + 1) > -30
            # Past the largest count only smooth tails are real, and splitting on rounding noise would never end.
            narrowest = np.where(starts > LARGEST_COUNT, starts / 8, 2)
            split = matters & (bound - logs.min(0) > 1) & (ends - starts > narrowest)
            kept = matters & ~split
            done.append(np.stack([starts[kept], ends[kept], np.exp(bound[kept])]))
            starts, ends = np.append(starts[split], middles[split] + 1), np.append(middles[split], ends[split])
        runs = np.concatenate(done, axis=1)
        return cls(*runs[:, np.argsort(runs[0])])

    def rule(self) -> tuple[Floats, Floats]:
        """Three counts that stand for each run, and their weights."""
        return over_integers(self.first, self.last, 3)

    def nodes(self, model: "Model", effort: float) -> tuple[Floats, Floats]:
        """Those counts, and the species expected at each, which keep the run's first five moments."""
        counts, widths = self.rule()
        return counts, widths * np.exp(model._log_expected(counts, effort))


def frequencies(model: "Model", effort: Any, seed: Any) -> Frequencies:
    effort = positive_number(np.asarray(effort)[()], "effort")
    counts, species, beyond = _draw(model, effort, random_generator(seed))
    if not species.any() and not beyond:
        raise UndeterminedError(f"This random sample is empty: the model expects {model.esac(effort):.3g} species.")
    table: dict[Any, int] = dict(zip(counts.tolist(), species.tolist(), strict=True))
    return Frequencies(table | {f"{LARGEST_COUNT}+": beyond}, effort)


def log(model: "Model", effort: Any, rho: int | None, seed: Any) -> "pd.DataFrame":
    import pandas as pd

    effort, rng = positive_number(np.asarray(effort)[()], "effort"), random_generator(seed)
    counts, species, beyond = _draw(model, effort, rng)
    counts, species = np.append(counts, LARGEST_COUNT), np.append(species, beyond)
    kept = counts if rho is None else np.minimum(counts, whole_number(rho, "rho"))
    if (rows := kept.astype(float) @ species) > _MOST_ROWS:
        raise InputError(f"This log would have {rows:.3g} rows. Give rho, to keep only each species' first sightings.")
    counts, kept = np.repeat(counts, species), np.repeat(kept, species)
    # The last time kept is an order statistic of the species' uniform times, and the earlier ones are uniform below it.
    last = effort * rng.beta(kept, counts + 1 - kept)
    owners = np.repeat(np.arange(kept.size), kept - 1)
    times = np.append(last, last[owners] * rng.random(owners.size))
    order = np.argsort(times)
    numbers = pd.factorize(np.append(np.arange(kept.size), owners)[order])[0] + 1
    return pd.DataFrame({"species": np.char.add("species_", numbers.astype(str)), "time": times[order]})


def _draw(model: "Model", effort: float, rng: np.random.Generator) -> tuple[Any, Any, int]:
    """Distinct counts, the species with each, and the species past the largest count."""
    total = model.esac(effort)
    if not total <= LARGEST_COUNT:
        raise InputError(f"The model expects {total:.3g} species, too many to simulate. Lower its scale or the effort.")
    runs = Runs.of(model, effort, HEAD + 1, LARGEST_COUNT - 1)
    widths = runs.last - runs.first + 1
    if np.minimum(runs.bound, 1) @ widths > _MOST_ROWS:
        raise InputError("This sample would have over 50 million distinct counts. Lower the model's scale or effort.")

    dense = runs.bound > 1
    listed = [np.arange(first, last + 1) for first, last in zip(runs.first[dense], runs.last[dense], strict=True)]
    counts = np.concatenate([np.arange(1.0, HEAD + 1), *listed])
    means = np.exp(model._log_expected(counts, effort))

    run = np.repeat(np.arange(widths.size), rng.poisson(np.where(dense, 0, runs.bound * widths)))
    proposed = runs.first[run] + np.floor(widths[run] * rng.random(run.size))
    accepted = proposed[rng.random(run.size) * runs.bound[run] < np.exp(model._log_expected(proposed, effort))]
    sparse, sparse_species = np.unique(accepted, return_counts=True)

    beyond = 0
    if runs.last.size and runs.last[-1] == LARGEST_COUNT - 1:
        beyond = int(rng.poisson(max(total - means[:HEAD].sum() - runs.nodes(model, effort)[1].sum(), 0)))
    return np.append(counts, sparse).astype(np.int64), np.append(rng.poisson(means), sparse_species), beyond
