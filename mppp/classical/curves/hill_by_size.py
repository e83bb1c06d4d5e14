"""Hill numbers and coverage at other sample sizes (Chao et al. 2014).

`sizes` has a column per size, and either a row per sample or one row for all. Between whole sizes up to n, values
are interpolated linearly.
"""

from collections.abc import Callable

import numpy as np

from mppp.classical import hypergeometric
from mppp.classical.alpha_diversity.hill_estimators import asymptotic, concentration, empirical, is_shannon
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats


def hill_at(tallies: Tallies, sizes: Floats, q: float) -> Floats:
    """The Hill number of order q that a sample of each size is expected to show."""
    beyond = sizes - tallies.size[:, None]
    hill = _interpolated(lambda m: _rarefied(tallies, m, q), tallies, sizes)
    if (beyond > 0).any():
        with np.errstate(divide="ignore", invalid="ignore"):
            far = _simpson(tallies, sizes) if q == 2 else _extrapolated(tallies, np.maximum(beyond, 0), q)
        hill = np.where(beyond > 0, far, hill)
    return hill


def coverage_at(tallies: Tallies, sizes: Floats) -> Floats:
    """The expected sample coverage at each size. It is NaN for a sample of size 1."""
    beyond = np.maximum(sizes - tallies.size[:, None], 0)
    deficit = _interpolated(lambda m: _deficit(tallies, m), tallies, sizes)
    kept = np.exp(-beyond * _finding_rate(tallies)[:, None], where=beyond > 0, out=np.ones(beyond.shape))
    return np.where(tallies.size[:, None] > 1, 1 - deficit * kept, np.nan)


def size_at(tallies: Tallies, coverage: float) -> Floats:
    """The least size, of 1 or more, at which each sample reaches a coverage."""
    target = 1 - coverage
    low, high = np.ones(len(tallies)), tallies.size
    left, right = _deficit(tallies, low[:, None])[:, 0], tallies.deficit
    inside = (left > target) & (right <= target)
    while (inside & (high - low > 1)).any():
        middle = np.floor((low + high) / 2)
        deficit = _deficit(tallies, middle[:, None])[:, 0]
        short = deficit > target
        low, left = np.where(short, middle, low), np.where(short, deficit, left)
        high, right = np.where(short, high, middle), np.where(short, right, deficit)
    with np.errstate(divide="ignore", invalid="ignore"):
        rarefied = low + (left - target) / (left - right)
        extrapolated = tallies.size + np.log(tallies.deficit / target) / _finding_rate(tallies)
    return np.where(inside, rarefied, np.where(tallies.deficit > target, extrapolated, 1))


def size_for_share(tallies: Tallies, shares: Floats) -> Floats:
    """How much more sampling is expected to find each share of Chao1: log[f̂₀/((1 − g)Ŝ)]/−log(1 − A)."""
    unseen = tallies.unseen[:, None]
    allowed = (1 - shares) * (tallies.species[:, None] + unseen)
    with np.errstate(divide="ignore", invalid="ignore"):
        more = np.where(unseen > allowed, np.log(unseen / allowed) / _finding_rate(tallies)[:, None], 0)
    return np.where(tallies.size[:, None] > 1, more, np.nan)


def _finding_rate(tallies: Tallies) -> Floats:
    """−log(1 − A)."""
    return np.log1p(1 / np.maximum(tallies.odds, 1e-300))


def _interpolated(at_whole: Callable[[Floats], Floats], tallies: Tallies, sizes: Floats) -> Floats:
    """A function of whole sizes up to n, between them, and held at its last value beyond."""
    sizes = np.minimum(sizes, tallies.size[:, None])
    if (tallies.size == tallies.size[0]).all() and (sizes == sizes[0]).all():
        sizes = sizes[:1]
        distinct, places = np.unique(np.append(np.floor(sizes), np.ceil(sizes)), return_inverse=True)
        below, above = np.split(at_whole(distinct[None])[:, places], 2, axis=1)
    else:
        below = at_whole(np.floor(sizes))
        above = at_whole(np.ceil(sizes)) if (sizes % 1).any() else below
    return below + sizes % 1 * (above - below)


def _per_entry(term: Callable[[Floats, Floats, Floats], Floats], tallies: Tallies, m: Floats) -> Floats:
    """term(x, n, m) for each entry and size. Rows that share their sizes, as replicates do, share the work."""
    if len(m) == 1:
        counts, places = np.unique(tallies.counts, return_inverse=True)
        return term(counts[:, None], tallies.size[:1, None], m)[places]
    return term(tallies.counts[:, None], tallies.n[:, None], m[tallies.rows])


def _rarefied(tallies: Tallies, m: Floats, q: float) -> Floats:
    total = m * (tallies.total / tallies.size)[:, None]
    if q == 0:
        return tallies.sum(_per_entry(lambda *cell: -np.expm1(hypergeometric.log_absent(*cell)), tallies, m))
    if q == 2:
        return np.where(m == 1, total, _simpson(tallies, m))
    if is_shannon(q):
        logs = _per_entry(lambda x, n, m: x * hypergeometric.size_biased_mean_log(x, n, m), tallies, m)
        return total * np.exp(-tallies.sum(logs) / tallies.total[:, None])
    logs = _per_entry(lambda x, n, m: hypergeometric.log_moment(x, n, m, q), tallies, m)
    return np.exp((tallies.log_sum(logs) - q * np.log(total)) / (1 - q))


def _simpson(tallies: Tallies, m: Floats) -> Floats:
    """The order 2 at any size: 1/(n/(Um) + (1 − 1/m) Σ x(x − 1)/(U²(1 − 1/n)))."""
    return 1 / ((tallies.size / tallies.total)[:, None] / m + (1 - 1 / m) * concentration(tallies)[:, None])


def _extrapolated(tallies: Tallies, more: Floats, q: float) -> Floats:
    """D(n) + (D(∞) − D(n))(1 − (1 − β)^more), with β = (D(n) − D(n − 1))/(D(∞) − D(n − 1))."""
    now = empirical(tallies, q)
    gap = np.maximum(asymptotic(tallies, q) - now, 0)[:, None]
    step = np.maximum(now * -np.expm1(-_last_log_step(tallies, q)), 0)[:, None]
    rise = np.where(np.isinf(gap), step * more, gap * -np.expm1(-more * np.log1p(step / gap)))
    return now[:, None] + np.where(np.isinf(more) | (gap == 0), gap, rise)


def _last_log_step(tallies: Tallies, q: float) -> Floats:
    """log D(n) − log D(n − 1) in closed form. As a difference it would be all rounding error in a large sample."""
    x, n = tallies.counts, tallies.size
    if q == 0:
        return -np.log1p(-tallies.singletons / n / tallies.species)
    if is_shannon(q):
        lost = np.where(x > 1, x * (x - 1) * np.log1p(-1 / x), 0)
        return tallies.sum(lost) / tallies.total / (n - 1) - np.log1p(-1 / n)
    powers = (x / tallies.max(x)[tallies.rows]) ** q
    lost = tallies.sum(powers * x * np.expm1(q * np.log1p(-1 / x))) / tallies.sum(powers) / n
    return (np.log1p(lost) - q * np.log1p(-1 / n)) / (q - 1)


def _deficit(tallies: Tallies, m: Floats) -> Floats:
    """Σ (x/U) C(n − x, m)/C(n − 1, m) below n, and the sample's own deficit at n."""
    missed = _per_entry(lambda x, n, m: x * np.exp(hypergeometric.log_absent(x - 1, n - 1, m)), tallies, m)
    rarefied = tallies.sum(missed) / tallies.total[:, None]
    return np.where(m < tallies.size[:, None], rarefied, tallies.deficit[:, None])
