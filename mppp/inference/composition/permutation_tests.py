"""The tests of one term in its stratum: of location (PERMANOVA) and of dispersion (PERMDISP).

With G for the samples' inner products and X for an orthonormal basis of what the term adds to the others, its sum of
squares is tr XᵀGX (McArdle and Anderson 2001). The rows of X are permuted, and each permuted X is adjusted for the
other terms again (Dekker, Krackhardt and Snijders 2007). With no other term, that is to permute the labels.

Many X are handled at once, in arrays of permutations × columns × units.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mppp.data.checks import Floats, Ints
from mppp.inference.composition.permutations import Permutations
from mppp.inference.composition.strata import Design, basis, centred, residual_products
from mppp.inference.covariates.terms import crossed

_VALUES_PER_BATCH = 2**19
_ROUNDING = 1e-9


class Outcome(NamedTuple):
    """`least_p_value` is the share of the orders tried that only rename the groups, and so can do no worse."""

    df: int
    residual_df: int
    f: float
    p_value: float
    least_p_value: float
    permutations: int
    is_exhaustive: bool


class _Model(NamedTuple):
    """A design, and its `Design.bases`."""

    design: Design
    tested: Floats
    others: Floats

    @property
    def df(self) -> tuple[int, int]:
        units, df = self.tested.shape
        return df, int(units - self.design.blocks.max() - 1 - self.others.shape[1] - df)

    def adjusted(self, columns: Floats) -> Floats:
        rows = columns.reshape(-1, columns.shape[2])
        return _orthonormal(centred(rows.T, self.design.blocks).T.reshape(columns.shape), self.others)


_Share = Callable[[Floats], Floats]
"""For each X, the share that it explains of what the other terms leave."""


class Permuter(NamedTuple):
    """Each test is None if the term adds nothing to the others, or leaves no residual."""

    permutations: int
    rng: np.random.Generator

    def location(self, design: Design, products: Floats) -> tuple[Outcome | None, Outcome | None]:
        """By permutation, and by a wild bootstrap that holds even if the units' spreads differ (Wu 1986).

        That one changes the signs of the rows of X at random, which leaves each unit's spread with its own group.
        """
        model = _Model(design, *design.bases())
        if min(model.df) < 1:
            return None, None
        residuals = residual_products(centred(centred(products, design.blocks).T, design.blocks), model.others)
        total = max(float(np.trace(residuals)), _ROUNDING * float(np.abs(products).max()), 1e-300)

        def share(bases: Floats) -> Floats:
            return np.einsum("pcu,pcu->p", _times(bases, residuals), bases) / total

        return self._by_permutation(model, share), _outcome(model, share, self._with_random_signs(model), False)

    def dispersion(self, design: Design, products: Floats) -> Outcome | None:
        """The same test of each unit's distance from its fitted centroid (Anderson 2006).

        A residual of leverage h is divided by √(1 − h), since a small group's centroid is drawn toward its own members
        (Stier et al. 2013). A unit that is alone in its group has no distance. The fit leaves the blocks in, since two
        samples of a block would otherwise be equally far from it. The centroids are fitted anew in each permutation,
        since the distances within a small group are far from independent.
        """
        columns = np.hstack([np.ones((len(products), 1)), design.adjusted, design.containing])
        has = (basis(np.hstack([columns, design.tested])) ** 2).sum(axis=1) < 1 - _ROUNDING
        if has.sum() < 3:
            return None
        design, fitted = design.of_rows(has), basis(columns[has])
        model = _Model(design, *design.bases())
        if min(model.df) < 1:
            return None
        residuals = residual_products(products if has.all() else products[np.ix_(has, has)], fitted)
        squares, freedom = residuals.diagonal().copy(), 1 - (fitted**2).sum(axis=1)

        def distances(bases: Floats) -> Floats:
            added = _orthonormal(bases, fitted)
            with_added = _times(added, residuals)
            removed = (added * (2 * with_added - with_added @ added.swapaxes(1, 2) @ added)).sum(axis=1)
            return np.sqrt(np.maximum(squares - removed, 0) / np.maximum(freedom - (added**2).sum(axis=1), _ROUNDING))

        def share(bases: Floats) -> Floats:
            return (np.einsum("pcu,pu->pc", bases, model.adjusted(distances(bases)[:, None])[:, 0]) ** 2).sum(axis=1)

        return self._by_permutation(model, share) if squares.max() > 0 else None

    def _by_permutation(self, model: _Model, share: _Share) -> Outcome:
        size, columns = _batch_size(model), np.ascontiguousarray(model.tested.T)
        if (crossing := model.design.crossing) is None:
            orders = Permutations(model.design.blocks, _kinds(model.tested), self.permutations)
            batches = (
                columns[np.arange(len(columns))[:, None], each[:, None]] for each in orders.batches(size, self.rng)
            )
        else:
            firsts = np.unique(crossing.units, return_index=True)[1]
            of_units = crossing.between[firsts]
            orders = Permutations(crossing.blocks[firsts], _kinds(of_units), self.permutations)
            batches = (
                crossed(of_units[each[:, crossing.units]], crossing.within).swapaxes(1, 2)
                for each in orders.batches(size, self.rng)
            )
        return _outcome(model, share, batches, orders.distinct is not None)

    def _with_random_signs(self, model: _Model) -> Iterator[Floats]:
        crossing, size = model.design.crossing, _batch_size(model)
        units = np.arange(len(model.tested)) if crossing is None else crossing.units
        for start in range(0, self.permutations, size):
            is_kept = self.rng.random((min(size, self.permutations - start), units.max() + 1)) < 0.5
            yield (2.0 * is_kept - 1)[:, None, units] * model.tested.T


def _outcome(model: _Model, share: _Share, batches: Iterator[Floats], is_exhaustive: bool) -> Outcome:
    (df, residual_df), observed = model.df, float(share(model.tested.T[None])[0])
    tried, as_large, equivalent = 0, 0, 0
    for bases in map(model.adjusted, batches):
        tried += len(bases)
        as_large += int((share(bases) >= observed - _ROUNDING).sum())
        equivalent += int(((_times(bases, model.tested) ** 2).sum(axis=(1, 2)) > df - _ROUNDING).sum())
    f = observed / df / ((1 - observed) / residual_df) if observed < 1 - _ROUNDING else np.inf
    return Outcome(
        df, residual_df, f, (as_large + 1) / (tried + 1), (equivalent + 1) / (tried + 1), tried, is_exhaustive
    )


def _orthonormal(columns: Floats, beyond: Floats) -> Floats:
    """A basis of what each X adds to these orthonormal columns, with zeros for any dimension that is lost."""
    rest = columns - _times(_times(columns, beyond), beyond.T) if beyond.size else columns
    if columns.shape[1] == 1:
        sizes = np.einsum("pcu,pcu->pc", rest, rest)
    else:
        sizes, axes = np.linalg.eigh(rest @ rest.swapaxes(1, 2))
        rest = axes.swapaxes(1, 2) @ rest
    return rest / np.sqrt(np.where(sizes > _ROUNDING**1.5, sizes, np.inf))[:, :, None]


def _times(columns: Floats, matrix: Floats) -> Floats:
    """As one product, which is far faster than one for each permutation."""
    return (columns.reshape(-1, columns.shape[2]) @ matrix).reshape(*columns.shape[:2], -1)


def _batch_size(model: _Model) -> int:
    return max(_VALUES_PER_BATCH // model.design.tested.size, 1)


def _kinds(rows: Floats) -> Ints:
    """Adding 0 makes −0 and 0 one kind."""
    return np.unique(rows.round(9) + 0, axis=0, return_inverse=True)[1].ravel()
