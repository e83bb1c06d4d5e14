"""Good–Turing lower bounds on branch length and functional distance, in one assemblage or shared by two.

The estimates follow Chao et al. (2017). What was missed is split by which samples missed it. For each such pattern,
the units counted once in just those samples (and present in the others) and the units counted twice give a term like
Chao1's. `counts` always has a row per sample and a column per unit: a species or a branch.

The published variances treat a length as that many independent species, and so depend on its unit. Here a whole
branch, or a whole species with all its distances, is found or missed at once. Where there are several terms, the
printed intervals are those of Σ slope² × sum − unseen, taken over the terms as if they had no unit in common.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from mppp.classical.clades import is_thin, unseen_ratio
from mppp.classical.intervals import above_observed
from mppp.data.checks import Floats, Ints


class Bound(NamedTuple):
    """An estimate and its parts.

    Attributes:
        terms: the observed total and then each unseen part, by name.
        variance, published_variance: ours, and that of Chao et al. (2017).
        worth, miss: what each unit adds to the total, and its chance of being missed by other such samples.
    """

    terms: dict[str, float]
    variance: float
    published_variance: float
    worth: Floats
    miss: Floats

    def columns(self, z: float, published: bool) -> dict[str, float]:
        observed, *parts = self.terms.values()
        unseen = sum(parts)
        if unseen > 0:
            variance = self.published_variance if published else self.variance
            interval = above_observed(observed, np.array(unseen), np.array(variance if variance > 0 else np.nan), z)
            return {"observed": observed} | {name: float(value) for name, value in interval.items()}
        se = float(np.sqrt(self.worth**2 @ (self.miss * (1 - self.miss))))
        upper = observed + float(self.worth @ self.miss) + z * se
        return {"observed": observed, "estimate": observed, "se": se, "lower": observed, "upper": upper}


class _Patterns:
    """The ways of being missed, starting with not at all, and the units that stand witness for each."""

    def __init__(self, counts: Ints) -> None:
        self.missed = np.array(list(product([False, True], repeat=len(counts))))
        self.names = ["".join("0" if gone else "+" for gone in row) for row in self.missed]
        witnesses = [np.where(self.missed[:, :, None], counts == k, counts > 0) for k in (1, 2)]
        self.ones, self.twos = np.logical_and.reduce(witnesses, axis=2)
        self.divisor = 2.0 ** self.missed.sum(axis=1)
        self.miss = 1 - np.prod(-np.expm1(-counts), axis=0)


def total_length(counts: Ints, lengths: Floats, sizes: Floats) -> Bound:
    """Chao1-PD, shared PD, or with lengths of 1 Chao1-shared: terms k g₁²/(c g₂), equations 7d, 8d and 10d."""
    kept = (counts > 0).all(axis=0) & (lengths > 0)
    patterns, lengths = _Patterns(counts[:, kept]), lengths[kept]
    terms = {patterns.names[0]: float(lengths.sum())}
    slopes, unseen_squares, published = np.zeros(len(lengths)), 0.0, 0.0
    for pattern in range(1, len(patterns.names)):
        ones, twos = patterns.ones[pattern], patterns.twos[pattern]
        sums = g1, g2, _, f2 = lengths @ ones, lengths @ twos, ones.sum(), twos.sum()
        factor = np.prod(1 - 1 / sizes[patterns.missed[pattern]]) / patterns.divisor[pattern]
        ratio = factor * float(unseen_ratio(*sums))
        terms[patterns.names[pattern]] = ratio * g1
        unseen_squares += ratio * lengths**2 @ ones
        if is_thin(*sums):
            slope = ones * ratio * lengths + (ones * factor - twos * ratio) * g1 / (f2 + 1)
        else:
            slope = ratio * lengths * (2 * ones - twos * g1 / g2)
        slopes += slope
        published += slope @ (slope / lengths) + ratio * g1 * (1 if len(counts) == 1 else -1)
    return Bound(terms, float(slopes @ slopes + unseen_squares), published, lengths, patterns.miss)


def total_distance(counts: Ints, distances: Floats, sizes: Floats, incidence: bool) -> Bound:
    """Chao1-FAD or shared FAD: a term k F₁²/(c F₂) for each pair of patterns, equation 12d and table S3."""
    kept = (counts > 0).all(axis=0)
    patterns, distances = _Patterns(counts[:, kept]), distances[np.ix_(kept, kept)]
    ones, twos = patterns.ones * 1.0, patterns.twos * 1.0
    to_ones, to_twos = ones @ distances, twos @ distances
    total1, total2 = to_ones @ ones.T, to_twos @ twos.T
    f1, f2 = ones.sum(axis=1), twos.sum(axis=1)
    factors = _pair_factors(patterns.missed, sizes, incidence)

    # Where F₂ is too thin to divide by, each member of a pair is scaled up as Chao1 scales up species.
    thin = is_thin(total1, total2, np.outer(f1, f1) - ones @ ones.T, np.outer(f2, f2) - twos @ twos.T)
    per_species = np.where(f2 > 0, f1 / np.maximum(f2, 1), np.maximum(f1 - 1, 0)) / patterns.divisor
    quotient = np.where(thin, 0, total1 / np.where(thin, 1, total2))
    ratio = factors * np.where(thin, np.outer(per_species, per_species), quotient / np.outer(*[patterns.divisor] * 2))
    ratio[0, 0] = 1
    terms = ratio * total1

    # How the unseen terms change with F₁ and F₂, and through them with each species.
    by_ones, by_twos = np.where(thin, ratio, 2 * ratio), ratio * quotient
    by_ones[0, 0] = by_twos[0, 0] = 0
    log_slopes = ones / np.maximum(f1 - (f2 == 0), 1)[:, None] - twos / np.maximum(f2, 1)[:, None]
    slopes = 2 * (ones * (by_ones @ to_ones) - twos * (by_twos @ to_twos)).sum(axis=0)
    slopes += 2 * (terms * thin).sum(axis=1) @ log_slopes
    # A species that is found takes its distances to the unseen out of the unknown, so they are no part of its error.
    worth = 2 * per_species @ to_ones
    slopes -= worth - 2 * to_ones[0]
    variance = slopes @ slopes + per_species[1:] @ ones[1:] @ worth**2

    published = (by_ones**2 * total1 + by_twos**2 * total2 - terms).sum() + terms[0, 0]
    names = ["".join(f"({a}{b})" for a, b in zip(*pair, strict=True)) for pair in product(patterns.names, repeat=2)]
    return Bound(dict(zip(names, terms.ravel().tolist(), strict=True)), variance, published, worth, patterns.miss)


def _pair_factors(missed: np.ndarray, sizes: Floats, incidence: bool) -> Floats:
    """Per sample, (n − 1)/n if it misses one of a pair, and (n − 2)(n − 3)/(n(n − 1)) if it misses both.

    In sampling units, species are found independently, and the second factor is the square of the first.
    """
    one = 1 - 1 / sizes
    both = one**2 if incidence else np.maximum(sizes - 3, 0) * (sizes - 2) / (sizes * np.maximum(sizes - 1, 1))
    return np.choose(missed[:, None].astype(int) + missed, [np.ones_like(one), one, both]).prod(axis=2)
