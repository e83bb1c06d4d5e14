"""The large counts that a process can produce, covered by a few ranges of consecutive counts."""

from typing import NamedTuple

import numpy as np

from mppp.data.checks import LARGEST_COUNT, Floats
from mppp.models.evaluation import log_expected_frequencies
from mppp.models.shape import Process
from mppp.numerics.gauss import gauss_rule_for_integers

_LOG_NEGLIGIBLE_SPECIES = -30


class CountRanges(NamedTuple):
    """Ranges of counts first…last, in each of which E Nₖ is below `upper_bound` and varies little."""

    first: Floats
    last: Floats
    upper_bound: Floats

    @classmethod
    def covering(cls, process: Process, effort: float, first: float, last: float) -> "CountRanges":
        """Cover the counts first…last, leaving out those where no species can be expected.

        The ranges start at two per doubling of the count, and are halved until E Nₖ varies by under a factor of e.
        """
        edges = np.unique(np.ceil(np.geomspace(first, last + 1, 2 + int(2 * np.log2((last + 1) / first)))))
        edges[0], edges[-1] = first, last + 1
        starts, ends = edges[:-1], edges[1:] - 1
        finished = [np.empty((3, 0))]
        while starts.size:
            middles = np.floor((starts + ends) / 2)
            logs = np.maximum(log_expected_frequencies(process, np.stack([starts, middles, ends]), effort), -1e300)
            # Between the three points a log-concave or log-convex curve can rise by at most twice its sag.
            twice_the_sag = np.abs(2 * logs[1] - logs[0] - logs[2])
            log_bound = logs.max(0) + np.where(ends - starts > 2, twice_the_sag + 0.01, 0)
            matters = log_bound + np.log(ends - starts + 1) > _LOG_NEGLIGIBLE_SPECIES
            # Past the largest count only smooth tails are real, and splitting on rounding noise would never end.
            narrowest = np.where(starts > LARGEST_COUNT, starts / 8, 2)
            split = matters & (log_bound - logs.min(0) > 1) & (ends - starts > narrowest)
            kept = matters & ~split
            finished.append(np.stack([starts[kept], ends[kept], np.exp(log_bound[kept])]))
            starts, ends = np.append(starts[split], middles[split] + 1), np.append(middles[split], ends[split])
        ranges = np.concatenate(finished, axis=1)
        return cls(*ranges[:, np.argsort(ranges[0])])

    def gauss_rule(self) -> tuple[Floats, Floats]:
        """Three counts that stand for each range, and their weights."""
        return gauss_rule_for_integers(self.first, self.last, 3)

    def expected_species(self, process: Process, effort: float) -> tuple[Floats, Floats]:
        """Those counts, and the species expected at each, which keep the range's first five moments."""
        counts, weights = self.gauss_rule()
        return counts, weights * np.exp(log_expected_frequencies(process, counts, effort))
