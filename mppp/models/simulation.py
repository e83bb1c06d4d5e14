"""Exact simulation from any process, at a cost that follows the number of distinct counts.

The Nₖ are independent Poisson variables, and given its count a species' times are uniform. So expected frequencies
are all that a family has to supply.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mppp.data import Frequencies, InputError, UndeterminedError
from mppp.data.checks import LARGEST_COUNT, Ints, positive_number, random_generator, whole_number
from mppp.engine.batches import map_points
from mppp.models.count_ranges import CountRanges
from mppp.models.evaluation import esac_kernel, log_expected_frequencies
from mppp.models.shape import MAX_SMALL_COUNT, Process

if TYPE_CHECKING:
    import pandas as pd

_MAX_ROWS = 50_000_000


class _RandomTable(NamedTuple):
    """Distinct counts, the species with each, and the species at or past `LARGEST_COUNT`."""

    counts: Ints
    species: Ints
    open_species: int


def simulate_frequencies(process: Process, effort: Any, seed: Any) -> Frequencies:
    effort = positive_number(np.asarray(effort)[()], "effort")
    counts, species, open_species = _draw_table(process, effort, random_generator(seed))
    if not species.any() and not open_species:
        expected = map_points(esac_kernel, process, effort)
        raise UndeterminedError(f"This random sample is empty: the model expects {expected:.3g} species.")
    table: dict[Any, int] = dict(zip(counts.tolist(), species.tolist(), strict=True))
    return Frequencies(table | {f"{LARGEST_COUNT}+": open_species}, effort)


def simulate_log(process: Process, effort: Any, rho: int | None, seed: Any) -> "pd.DataFrame":
    """Of a species' m uniform times, the j-th is Beta(j, m + 1 − j), and the earlier ones are uniform below it."""
    import pandas as pd

    effort, rng = positive_number(np.asarray(effort)[()], "effort"), random_generator(seed)
    counts, species, open_species = _draw_table(process, effort, rng)
    counts, species = np.append(counts, LARGEST_COUNT), np.append(species, open_species)
    recorded = counts if rho is None else np.minimum(counts, whole_number(rho, "rho"))
    if (rows := recorded.astype(float) @ species) > _MAX_ROWS:
        raise InputError(f"This log would have {rows:.3g} rows. Give rho, to keep only each species' first sightings.")
    counts, recorded = np.repeat(counts, species), np.repeat(recorded, species)
    last_times = effort * rng.beta(recorded, counts + 1 - recorded)
    of_species = np.repeat(np.arange(recorded.size), recorded - 1)
    times = np.append(last_times, last_times[of_species] * rng.random(of_species.size))
    order = np.argsort(times)
    numbers = pd.factorize(np.append(np.arange(recorded.size), of_species)[order])[0] + 1
    return pd.DataFrame({"species": np.char.add("species_", numbers.astype(str)), "time": times[order]})


def _draw_table(process: Process, effort: float, rng: np.random.Generator) -> _RandomTable:
    """One Poisson draw for each small count and each count that expects over one species, and thinning for the rest."""
    total = map_points(esac_kernel, process, effort)
    if not total <= LARGEST_COUNT:
        raise InputError(f"The model expects {total:.3g} species, too many to simulate. Lower its scale or the effort.")
    ranges = CountRanges.covering(process, effort, MAX_SMALL_COUNT + 1, LARGEST_COUNT - 1)
    widths = ranges.last - ranges.first + 1
    if np.minimum(ranges.upper_bound, 1) @ widths > _MAX_ROWS:
        raise InputError("This sample would have over 50 million distinct counts. Lower the model's scale or effort.")

    dense = ranges.upper_bound > 1
    listed = [np.arange(first, last + 1) for first, last in zip(ranges.first[dense], ranges.last[dense], strict=True)]
    counts = np.concatenate([np.arange(1.0, MAX_SMALL_COUNT + 1), *listed])
    means = np.exp(log_expected_frequencies(process, counts, effort))

    # Propose species at each sparse range's upper bound, and keep each with probability E Nₖ/bound.
    in_range = np.repeat(np.arange(widths.size), rng.poisson(np.where(dense, 0, ranges.upper_bound * widths)))
    proposed = ranges.first[in_range] + np.floor(widths[in_range] * rng.random(in_range.size))
    thresholds = rng.random(in_range.size) * ranges.upper_bound[in_range]
    accepted = proposed[thresholds < np.exp(log_expected_frequencies(process, proposed, effort))]
    sparse_counts, sparse_species = np.unique(accepted, return_counts=True)

    open_species = 0
    if ranges.last.size and ranges.last[-1] == LARGEST_COUNT - 1:
        remainder = total - means[:MAX_SMALL_COUNT].sum() - ranges.expected_species(process, effort)[1].sum()
        open_species = int(rng.poisson(max(remainder, 0)))
    all_counts = np.append(counts, sparse_counts).astype(np.int64)
    return _RandomTable(all_counts, np.append(rng.poisson(means), sparse_species), open_species)
