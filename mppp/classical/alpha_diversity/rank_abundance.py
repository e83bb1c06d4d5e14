"""The complete rank-abundance and rank-incidence distributions of Chao et al. (2015)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mppp.classical import resampling
from mppp.classical.alpha_diversity.sample_coverage import still_missed
from mppp.classical.sample_sets import TOO_SMALL, gather_one
from mppp.classical.separate_samples import Bootstrap
from mppp.classical.tallies import Tallies
from mppp.data import UndeterminedError
from mppp.data.checks import Floats, Ints, random_generator, whole_number
from mppp.data.progress import progress
from mppp.data.result_tables import tidy

_TAIL_ROWS = 100
_UNSEEN = "Not detected. Such a species has no identity from one sample to the next, and so no interval."


class _Tail(NamedTuple):
    """The unseen species, whose chances are αβⁱ for i = 1, …, `species`, with β = exp(−decay)."""

    species: int
    total: float
    decay: float

    def blocks(self, most: int) -> tuple[Floats, Ints]:
        """The mean chance and the number of species in each of at most `most` runs."""
        runs = min(most, self.species)
        edges = np.array([self.species * run // max(runs, 1) for run in range(runs + 1)])
        weights = np.exp(-self.decay * edges[:-1]) * -np.expm1(-self.decay * np.diff(edges))
        return self.total * weights / weights.sum() / np.diff(edges), np.diff(edges)


def ranks(
    data: Any, *, bootstrap: int = 200, seed: Any = 0, level: float = 0.95, max_rows: int = 100_000
) -> pd.DataFrame:
    """The relative abundance of every species, seen or not, from the most common down.

    A species seen x times gets (x/n)(1 − λ exp(−θx)), and the f̂₀ unseen ones a geometric series αβⁱ. The four
    parameters reproduce the coverages of orders 1 and 2, and are in the table's `attrs`. For incidence data, the
    estimates are chances per sampling unit.

    Args:
        bootstrap: the number of replicates for the percentile intervals, or 0 for none.
        max_rows: with more species than this, those of equal count share a row, and the unseen share 100 rows.

    Returns:
        The columns rank, name (if the species have names), species (how many the row stands for), count, observed,
        estimate, se, lower, upper and note.
    """
    sample, tallies = gather_one(data, "A rank-abundance distribution")
    resampled, n = Bootstrap(bootstrap, seed, level), tallies.size[0]
    if n == 1:
        raise UndeterminedError(TOO_SMALL)
    scale, theta = _adjustment(tallies)
    seen, tail = _adjusted(tallies.counts, n, scale, theta), _tail(tallies)
    columns = {"species": sample.frequencies, "count": sample.counts, "observed": tallies.counts / n, "estimate": seen}
    if resampled.replicates:
        columns |= _intervals(_replicates(tallies, seen, tail, resampled), level)
    detected = pd.DataFrame(columns)
    detected["note"] = np.where(detected.isna().any(axis=1), "Too few bootstrap samples hold this species.", "")

    one_each = sample.species + tail.species <= whole_number(max_rows, "max_rows")
    if one_each:
        counts = np.repeat(sample.counts, sample.frequencies) if sample.abundances is None else sample.abundances
        detected = detected.iloc[np.searchsorted(sample.counts, counts)].assign(species=1)
        if sample.labels is not None:
            detected.insert(0, "name", sample.labels)
    chances, species = tail.blocks(tail.species if one_each else _TAIL_ROWS)
    unseen = {"name": "", "species": species, "count": 0, "observed": 0.0, "estimate": chances}
    missed = pd.DataFrame(unseen | {"note": _UNSEEN if resampled.replicates else ""}).filter(detected.columns)
    table = pd.concat([detected, missed] if tail.species else [detected])
    table = table.sort_values(["estimate", "count"], ascending=False, kind="stable", ignore_index=True)
    table.insert(0, "rank", table["species"].cumsum() - table["species"] + 1)
    table = tidy(table)
    alpha = tail.total * np.expm1(tail.decay) / -np.expm1(-tail.decay * tail.species) if tail.species else 0
    table.attrs = {
        "lambda": float(scale[0]),
        "theta": float(theta[0]),
        "alpha": float(alpha),
        "beta": float(np.exp(-tail.decay)),
    }
    return table


def _adjusted(x: Floats | Ints, n: Floats | float, scale: Floats, theta: Floats) -> Floats:
    return x / n * (1 - scale * np.exp(-theta * x))


def _unseen_moments(tallies: Tallies) -> tuple[Floats, Floats]:
    """The estimates of Σ p and Σ p² over the unseen species."""
    n = tallies.size
    return tallies.deficit * tallies.total / n, 2 * tallies.f(2) / (n * (n - 1)) * still_missed(tallies, 2)


def _adjustment(tallies: Tallies) -> tuple[Floats, Floats]:
    """λ and θ of each row, from equations 4b and 4c. Where they have no solution with θ in (0, 1], θ is 1."""
    x, n, rows = tallies.counts, tallies.n, tallies.rows
    shares = x / n
    first, second = _unseen_moments(tallies)
    # By how much Σ (x/n)² has to fall. Written out, since the two sums agree to many digits in a large sample.
    surplus = tallies.sum(shares * (n - x) / (n * (n - 1))) + second

    def scale(theta: Floats) -> Floats:
        return first / np.maximum(tallies.sum(shares * np.exp(-theta[rows] * x)), 1e-300)

    def excess(theta: Floats) -> Floats:
        cut = scale(theta)[rows] * np.exp(-theta[rows] * x)
        return surplus - tallies.sum(shares**2 * cut * (2 - cut))

    low, high = np.full(len(tallies), 1e-18), np.ones(len(tallies))
    theta = np.where(excess(low) * excess(high) < 0, _bisect(excess, low, high), 1)
    return scale(theta), theta


def _tail(tallies: Tallies) -> _Tail:
    """Solves equations 6a and 6b: (Σ βⁱ)²/Σ β²ⁱ = tanh(f̂₀b/2)/tanh(b/2), with β = e⁻ᵇ. Without a solution, β is 1."""
    species, level = resampling.unseen_species(tallies), np.array([1e-40])
    first, second = _unseen_moments(tallies)
    if not second[0] < first[0] ** 2 < species * second[0]:
        return _Tail(species, first[0], level[0])
    decay = _bisect(lambda b: np.tanh(species * b / 2) / np.tanh(b / 2) - first**2 / second, level, np.array([80.0]))
    return _Tail(species, first[0], decay[0])


def _bisect(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """A root between each pair of positive bounds, to about 12 digits."""
    sign = np.sign(function(low))
    for _ in range(46):
        middle = np.sqrt(low * high)
        above = np.sign(function(middle)) == sign
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return np.sqrt(low * high)


def _replicates(tallies: Tallies, seen: Floats, tail: _Tail, resampled: Bootstrap) -> Floats:
    """The estimate for one species of each count in samples from the distribution; NaN where it is not detected."""
    rng, n, frequencies = random_generator(resampled.seed), int(tallies.size[0]), tallies.weights.astype(np.int64)
    few = frequencies.sum() + tail.species <= resampling.FEW_SPECIES
    chances, species = tail.blocks(tail.species if few else _TAIL_ROWS)
    source = resampling.Assemblage(np.append(seen, chances), np.append(frequencies, species), n, tallies.incidence)
    values = []
    with progress("Bootstrap", resampled.replicates) as advance:
        for batch in resampling.batches(resampled.replicates, min(int(source.species.sum()), resampling.FEW_SPECIES)):
            if few:
                table = resampling.draw_counts(
                    np.repeat(source.chances, source.species), n, source.incidence, batch, rng
                )
                counts, samples = table[:, frequencies.cumsum() - 1], resampling.tally(table, n, source.incidence)
            else:
                # Among so many species, one's own count hardly bears on λ and θ, and is drawn apart.
                counts, samples = rng.binomial(n, seen, (batch, len(seen))), resampling.resample(source, batch, rng)
            scale, theta = _adjustment(samples)
            values.append(np.where(counts > 0, _adjusted(counts, n, scale[:, None], theta[:, None]), np.nan))
            advance(batch)
    return np.vstack(values)


def _intervals(replicates: Floats, level: float) -> dict[str, Any]:
    se = resampling.spread(replicates)
    limits = np.full((2, len(se)), np.nan)
    defined = ~np.isnan(se)
    limits[:, defined] = np.nanquantile(replicates[:, defined], [(1 - level) / 2, (1 + level) / 2], axis=0)
    return {"se": se, "lower": limits[0], "upper": limits[1]}
