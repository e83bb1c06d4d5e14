"""What clumping in units does to the diversity of their pooled individuals, by the jackknife over units.

The posterior of pooled counts takes individuals as independent. Leaving out one unit at a time shows the bias and the
variance that the log of a Hill number really has. What exceeds those of independent individuals is due to clumping.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtrit

from mppp.classical.alpha_diversity.hill_estimators import empirical_hill, is_shannon
from mppp.classical.curves.hill_by_size import hill_at_size
from mppp.classical.tallies import Tallies
from mppp.data import UndeterminedError, Units
from mppp.data.checks import Floats
from mppp.inference.prediction.rarefied_curve import Band

_MAX_GROUPS, _STRETCHES = 100, 10


class Clumping(NamedTuple):
    """For each order, on the log scale and for a survey without end."""

    bias: Floats
    variance: Floats
    groups: int

    @classmethod
    def of(cls, units: Units, orders: Floats) -> "Clumping":
        """Ordered units are left out in stretches, since neighbours are alike."""
        groups, places = min(units.units, _STRETCHES if units.ordered else _MAX_GROUPS), np.arange(units.units)
        members = places * groups // units.units if units.ordered else places % groups
        by_group = (csr_array((np.ones(places.size, np.int64), (members, places))) @ units.table).toarray()
        if np.count_nonzero(by_group.any(axis=1)) < 3:
            raise UndeterminedError("Fewer than three units hold anything, which does not show how they differ.")
        counts = by_group.sum(axis=0) - np.pad(by_group, [(1, 0), (0, 0)])
        rows, columns = np.nonzero(counts)
        tallies = Tallies.of_species(rows, counts[rows, columns], counts.sum(axis=1).astype(float), False)
        whole, bias, variance = tallies.row(0), [], []
        for q in orders:
            observed, *left = np.log(empirical_hill(tallies, q))
            as_independent = np.log(hill_at_size(whole, tallies.size[None, 1:], q)[0])
            bias.append((groups - 1) * (as_independent - left).mean())
            variance.append((groups - 1) * ((observed - np.array(left)) ** 2).mean() - _independent_variance(whole, q))
        return cls(np.array(bias), np.maximum(variance, 0), groups)

    def applied_to(self, band: Band, multiple: float, level: float) -> Band:
        """The units in hand are part of the larger survey, which leaves 1 − 1/t of both.

        The bias rests on the same few units, and is taken to be as uncertain as it is large.
        """
        rest, (estimate, lower, upper) = 1 - 1 / multiple, np.log(band)
        bias = rest * self.bias
        margin = stdtrit(self.groups - 1, (1 + level) / 2) * np.sqrt(rest * self.variance + bias**2)
        offsets = 0, -np.hypot(estimate - lower, margin), np.hypot(upper - estimate, margin)
        return Band(*(np.exp(np.maximum(estimate + bias + each, 0)) for each in offsets))


def _independent_variance(sample: Tallies, q: float) -> float:
    """Of the log of the observed Hill number, by the delta method."""
    shares = sample.counts / sample.size
    if is_shannon(q):
        influence = np.log(shares)
    else:
        logs = (q - 1) * np.log(shares)
        influence = q / (1 - q) * np.exp(logs - sample.log_sum_exp(logs + np.log(shares)))
    return float(sample.sum(shares * (influence - sample.sum(shares * influence)) ** 2)[0] / sample.size[0])
