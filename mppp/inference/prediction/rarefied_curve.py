"""What less effort would have found. It follows from the sample itself, and needs no posterior."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc, ndtri, xlog1py

from mppp.data import Incidence, InputError, Units
from mppp.data.checks import Floats
from mppp.data.conversion import has_complete_counts
from mppp.data.units import species_in_order
from mppp.inference.likelihood.count_window import CountWindow
from mppp.inference.prediction.unit_patterns import UnitPatterns, chance_of_missing, is_ordered

_MAX_CELLS_SHUFFLED, _MIN_SHUFFLES, _MAX_SHUFFLES = 2e7, 100, 1000


class Band(NamedTuple):
    estimate: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class RarefiedCurve:
    """Of the species seen `first_counted` times or more, those that a share t of the effort sees `at_least` times."""

    sample: Any
    first_counted: int
    at_least: int
    patterns: UnitPatterns
    tails: Floats

    def species(self, t: Floats) -> Band:
        """Σ fₖpₖ ± z√Σ fₖpₖ(1 − pₖ), where pₖ is the chance of counting. A table of units gives its own range."""
        sample, t = self.sample, np.minimum(t, 1)
        observed = CountWindow(self.first_counted).trusted_species(sample)
        if (t == 1).all():
            return Band(*np.full((3, t.size), float(observed)))
        if not has_whole_curve(sample):
            raise InputError("Only complete counts can be rarefied here. Ask for the sample's own effort or more.")
        if is_ordered(sample):
            efforts = np.append(0, np.cumsum(sample.efforts)) / sample.effort
            return Band(*np.tile(np.interp(t, efforts, species_in_order(sample)), (3, 1)))
        k, f = (each[sample.counts >= self.first_counted] for each in (sample.counts, sample.frequencies))
        if isinstance(sample, Incidence):
            p = 1 - chance_of_missing(k, sample.units, t * sample.units)
        else:
            p = betainc(self.at_least, k - self.at_least + 1.0, t[:, None])
        mean, lower, upper = self._normal_band(p @ f, p * (1 - p) @ f)
        if isinstance(sample, Units):
            lower, upper = (np.interp(t, np.linspace(0, 1, each.size), each) for each in self._range_of_shuffles)
        return Band(mean, lower.clip(0, mean), upper.clip(mean, observed))

    def slope(self, t: Floats, k: Floats, f: Floats) -> Band:
        """ψ′(t) = Σ fₖwₖ ± z√Σ fₖwₖ², with wₖ = k(1 − t)ᵏ⁻¹, or k C(T − k, m)/C(T − 1, m) at m of T units."""
        if isinstance(self.sample, Incidence):
            missed = chance_of_missing(self.sample.counts - 1, self.sample.units - 1, t * self.sample.units)
            w = self.patterns.order_factor * k * missed
        else:
            w = k * np.exp(xlog1py(k - 1, -np.minimum(t, 1)[:, None]))
        return self._normal_band(w @ f, w**2 @ f)

    def _normal_band(self, mean: Floats, variance: Floats) -> Band:
        return Band(mean, *mean + ndtri(self.tails)[:, None] * np.sqrt(self.patterns.dispersion * variance))

    @cached_property
    def _range_of_shuffles(self) -> Floats:
        rng, sample = np.random.default_rng(0), self.sample
        shuffles = int(np.clip(_MAX_CELLS_SHUFFLED / (sample.table.nnz + sample.units), _MIN_SHUFFLES, _MAX_SHUFFLES))
        positions = (rng.permutation(sample.units) for _ in range(shuffles))
        return np.quantile([species_in_order(sample, each) for each in positions], self.tails, axis=0)


def has_whole_curve(sample: Any) -> bool:
    """Whether a sample gives its curve below its own effort, and its coverage."""
    return has_complete_counts(sample) or isinstance(sample, Incidence)
