"""The coverage that a sample of size m is expected to have, from one of size n, and its inverse (Chao et al. 2014).

A is the chance that one more draw finds a given unseen species, as in `Tallies.miss_odds`.
"""

import numpy as np

from mppp.classical.curves.whole_sizes import interpolate, per_entry
from mppp.classical.hypergeometric import log_absent
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats


def coverage_at_size(tallies: Tallies, sizes: Floats) -> Floats:
    """The expected sample coverage, with a row per sample and a column per size. It is NaN for a sample of size 1.

    Beyond n it is 1 − (f₁/U)(1 − A)^(m−n+1).
    """
    extra_size = np.maximum(sizes - tallies.size[:, None], 0)
    deficit = interpolate(lambda m: _rarefied_deficit(tallies, m), tallies, sizes)
    log_still_unseen = -extra_size * discovery_rate(tallies)[:, None]
    still_unseen = np.exp(log_still_unseen, where=extra_size > 0, out=np.ones(extra_size.shape))
    return np.where(tallies.size[:, None] > 1, 1 - deficit * still_unseen, np.nan)


def size_at_coverage(tallies: Tallies, coverage: float) -> Floats:
    """The smallest size, of 1 or more, at which each sample is expected to reach a coverage C.

    Up to n, bisection finds the two whole sizes to interpolate between. Beyond, the size is
    n + log(d/(1 − C))/−log(1 − A), where d is the sample's own coverage deficit.
    """
    target_deficit = 1 - coverage
    low, high = np.ones(len(tallies)), tallies.size
    deficit_at_low = _rarefied_deficit(tallies, low[:, None])[:, 0]
    deficit_at_high = tallies.coverage_deficit
    bracketed = (deficit_at_low > target_deficit) & (deficit_at_high <= target_deficit)
    while (bracketed & (high - low > 1)).any():
        middle = np.floor((low + high) / 2)
        deficit = _rarefied_deficit(tallies, middle[:, None])[:, 0]
        too_small = deficit > target_deficit
        low = np.where(too_small, middle, low)
        deficit_at_low = np.where(too_small, deficit, deficit_at_low)
        high = np.where(too_small, high, middle)
        deficit_at_high = np.where(too_small, deficit_at_high, deficit)
    with np.errstate(divide="ignore", invalid="ignore"):
        rarefied = low + (deficit_at_low - target_deficit) / (deficit_at_low - deficit_at_high)
        extrapolated = tallies.size + np.log(tallies.coverage_deficit / target_deficit) / discovery_rate(tallies)
    return np.where(bracketed, rarefied, np.where(tallies.coverage_deficit > target_deficit, extrapolated, 1))


def discovery_rate(tallies: Tallies) -> Floats:
    """The rate −log(1 − A), per further draw, at which each unseen species is found."""
    return np.log1p(1 / np.maximum(tallies.miss_odds, 1e-300))


def _rarefied_deficit(tallies: Tallies, m: Floats) -> Floats:
    """One minus the coverage at whole sizes: Σ (x/U) C(n − x, m)/C(n − 1, m) below n, and the sample's own at n."""
    terms = per_entry(lambda x, n, m: x * np.exp(log_absent(x - 1, n - 1, m)), tallies, m)
    rarefied = tallies.sum(terms) / tallies.total[:, None]
    return np.where(m < tallies.size[:, None], rarefied, tallies.coverage_deficit[:, None])
