"""From the bootstrap replicates of a statistic to its standard error and interval."""

from typing import Any

import numpy as np

from mppp.classical.intervals import normal_interval, normal_score
from mppp.data import InputError
from mppp.data.checks import MAX_REPLICATES, Floats, random_generator, whole_number


class BootstrapOptions:
    """The checked arguments of a bootstrap: the number of replicates, the seed, and the normal score z of the level."""

    def __init__(self, replicates: Any, seed: Any, level: Any) -> None:
        self.replicates = whole_number(replicates, "bootstrap", 0, MAX_REPLICATES)
        self.z = normal_score(level)
        if self.replicates == 1:
            raise InputError("bootstrap must be 2 or more for a standard error, or 0 for none.")
        random_generator(seed)  # Refuses a bad seed even where nothing is drawn.
        self.seed = seed

    def interval_columns(
        self,
        estimate: Floats,
        se: Floats | None,
        note: Any,
        minimum: Floats | float = 0.0,
        maximum: Floats | float = np.inf,
    ) -> dict[str, Any]:
        """The columns se, lower, upper and note, for estimate ± z·se. Without standard errors, only the note."""
        note = np.broadcast_to(np.asarray(note, dtype=object), estimate.shape)
        if se is None:
            return {"note": note}
        note = np.where(np.isnan(se) & (note == ""), "Too few bootstrap samples give a value for an interval.", note)
        return normal_interval(estimate, se, self.z, minimum, maximum) | {"note": note}


def standard_error(replicates: Floats) -> Floats:
    """The standard deviation down the first axis: infinite if a replicate is, and NaN if under two are defined."""
    finite = np.isfinite(replicates)
    count = finite.sum(axis=0)
    values = np.where(finite, replicates, 0)
    mean = values.sum(axis=0) / np.maximum(count, 1)
    sum_of_squares = (finite * (values - mean) ** 2).sum(axis=0)
    deviation = np.sqrt(sum_of_squares / np.where(count > 1, count - 1, np.nan))
    deviation[deviation < 1e-14 * np.abs(mean)] = 0  # Rounding error in a value that cannot vary.
    return np.where(np.isinf(replicates).any(axis=0), np.inf, deviation)
