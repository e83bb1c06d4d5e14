"""What a ρ-appearance design would have recorded of a fuller sample (Li and Li, appendix N)."""

from typing import Any

import numpy as np

from mppp.data import Appearances, InputError, as_frequencies, as_sample
from mppp.data.checks import Floats, random_generator, whole_number

_MOST_TIMES = 20_000_000


def censor(data: Any, rho: int, seed: Any = 0) -> Appearances:
    """Keep the counts below `rho`, and draw for every other species the time of its `rho`-th sighting.

    Given its count m, that time is Beta(ρ, m + 1 − ρ) as a share of the effort, whatever the model.
    `data` holds counts, or is `Appearances` with a larger ρ.
    """
    sample: Any = as_sample(data)
    rho, rng = whole_number(rho, "rho"), random_generator(seed)
    if not isinstance(sample, Appearances):
        sample = as_frequencies(sample, "Censoring")
        sample.require_closed("when its common species appeared")
    elif rho == sample.rho:
        return sample
    elif rho > sample.rho:
        raise InputError(f"This survey stopped at {sample.rho} sightings, so rho can be {sample.rho} at most.")
    below_rho = sample.counts < rho
    if (size := sample.species - sample.frequencies[below_rho].sum()) > _MOST_TIMES:
        raise InputError(f"That would be {size:,} times, too many to hold. Raise rho, or use design.efficiency.")
    times = sample.effort * random_appearance_times(
        np.repeat(sample.counts[~below_rho], sample.frequencies[~below_rho]), rho, rng
    )
    if isinstance(sample, Appearances):
        # The sightings before a species' last recorded one are uniform below it.
        last = rng.uniform(sample.earliest, sample.latest)
        times = np.append(times, last * random_appearance_times(np.full(last.size, sample.rho - 1), rho, rng))
    table = dict(zip(sample.counts[below_rho].tolist(), sample.frequencies[below_rho].tolist(), strict=True))
    return Appearances(table, times, rho, sample.effort, resolution=0, name=sample.name)


def random_appearance_times(counts: Any, rho: int, rng: np.random.Generator) -> Floats:
    """The share of the effort at which each species, of `rho` sightings or more, has its `rho`-th."""
    return np.maximum(rng.beta(rho, counts + 1.0 - rho), 1e-300)
