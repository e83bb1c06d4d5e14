"""A Good–Turing lower bound of Chao et al. (2017), with its two intervals, as a row of a table.

The published variances treat a length as that many independent species, and so depend on its unit. In the scaled
ones, a whole branch, or a whole species with all its distances, is found or missed at once.
"""

from typing import Any, Literal, NamedTuple

import numpy as np

from mppp.classical.inputs.clades import check_tree
from mppp.classical.inputs.dimensions import check_distances
from mppp.classical.inputs.sample_set import SIZE_ONE_NOTE
from mppp.classical.intervals import log_transformed_interval
from mppp.data import InputError
from mppp.data.checks import Floats

Interval = Literal["scaled", "published"]
NONE_MISSED_NOTE = "Too few species were seen just once for any to be estimated as missing."


class LowerBound(NamedTuple):
    """An estimate of a total over species or branches, and its parts.

    Attributes:
        terms: the observed total and then each unseen part, by name.
        contributions: what each observed species or branch adds to the total.
        miss_probability: its chance of being missed by other such samples.
    """

    terms: dict[str, float]
    scaled_variance: float
    published_variance: float
    contributions: Floats
    miss_probability: Floats

    def table_row(self, size: float, z: float, interval: Interval) -> dict[str, Any]:
        """The values observed, estimate, se, lower, upper and note, where `size` is that of the smallest sample."""
        row = self._estimate_with_interval(z, interval)
        if size == 1:
            return dict.fromkeys(row, np.nan) | {"observed": row["observed"], "note": SIZE_ONE_NOTE}
        if row["observed"] == 0 and row["upper"] == 0:
            return row | {"se": np.nan, "upper": np.nan, "note": "Nothing was observed from which to estimate more."}
        if np.isnan(row["se"]):
            return row | {"note": "The published variance is negative here. Use the scaled interval."}
        return row | {"note": "" if row["estimate"] > row["observed"] else NONE_MISSED_NOTE}

    def _estimate_with_interval(self, z: float, interval: Interval) -> dict[str, float]:
        """The estimate with Chao's log-transformed interval, if anything is estimated to be unseen.

        Otherwise, with contributions w and chances p of being missed, se² = Σ w²p(1 − p) and the interval runs from the
        observed total to Σ wp + z·se above it.
        """
        observed, *unseen_terms = self.terms.values()
        unseen = sum(unseen_terms)
        if unseen > 0:
            variance = self.published_variance if interval == "published" else self.scaled_variance
            variance = variance if variance > 0 else np.nan
            columns = log_transformed_interval(observed, np.array(unseen), np.array(variance), z)
            return {"observed": observed} | {name: float(value) for name, value in columns.items()}
        p = self.miss_probability
        se = float(np.sqrt(self.contributions**2 @ (p * (1 - p))))
        upper = observed + float(self.contributions @ p) + z * se
        return {"observed": observed, "estimate": observed, "se": se, "lower": observed, "upper": upper}


def check_bound_options(tree: Any, distances: Any, interval: Any) -> None:
    """Refuse a `tree`, `distances` or `interval` that is not valid."""
    check_tree(tree)
    check_distances(distances)
    if interval not in ("scaled", "published"):
        raise InputError(f'interval must be "scaled" or "published", not {interval!r}.')
