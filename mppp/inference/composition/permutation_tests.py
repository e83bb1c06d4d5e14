"""The tests of one term in its stratum: of location (PERMANOVA) and of dispersion (PERMDISP).

With G for the samples' inner products and X for an orthonormal basis of what the term adds to the others, its sum of
squares is tr XᵀGX (McArdle and Anderson 2001). The rows of X are permuted, and each permuted X is adjusted for the
other terms again (Dekker, Krackhardt and Snijders 2007). With no other term, that is to permute the labels.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mppp.data.checks import Floats, Ints
from mppp.inference.composition.permutations import Permutations
from mppp.inference.composition.strata import Design, basis, centred, residual_products

_VALUES_PER_BATCH = 2**21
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


class Permuter(NamedTuple):
    permutations: int
    rng: np.random.Generator

    def location(self, design: Design, products: Floats) -> Outcome | None:
        """None if the term adds nothing to the others, or leaves no residual."""
        tested, others = design.bases()
        residuals = residual_products(centred(centred(products, design.blocks).T, design.blocks), others)
        return self._test(tested, others, design.blocks, lambda rows: rows @ residuals, np.trace(residuals))

    def dispersion(self, design: Design, products: Floats) -> Outcome | None:
        """The same test of each unit's distance from its fitted centroid (Anderson 2006).

        A residual of leverage h is divided by √(1 − h), since a small group's centroid is drawn toward its own members
        (Stier et al. 2013). A unit that is alone in its group has no distance. The fit leaves the blocks in, since two
        samples of a block would otherwise be equally far from it.
        """
        columns = np.hstack([np.ones((len(products), 1)), design.tested, design.adjusted, design.containing])
        fitted = basis(columns)
        freedom = 1 - (fitted**2).sum(axis=1)
        if (has := freedom > _ROUNDING).sum() < 3:
            return None
        distances = np.sqrt(np.maximum(residual_products(products, fitted).diagonal(), 0)[has] / freedom[has])
        design = design.of_rows(has)
        tested, others = design.bases()
        residuals = centred(distances, design.blocks)
        residuals -= others @ (others.T @ residuals)
        total = float(residuals @ residuals)
        if total <= _ROUNDING**2 * (distances @ distances):
            return None
        return self._test(tested, others, design.blocks, lambda rows: np.outer(rows @ residuals, residuals), total)

    def _test(
        self, tested: Floats, others: Floats, blocks: Ints, times_products: Callable[[Floats], Floats], total: float
    ) -> Outcome | None:
        """`times_products` multiplies rows by the inner products of the residuals, whose trace is `total`."""
        (units, df), columns = tested.shape, np.ascontiguousarray(tested.T)
        residual_df = units - blocks.max() - 1 - others.shape[1] - df
        if df == 0 or residual_df < 1:
            return None
        explained = float((times_products(columns) * columns).sum())
        # Adding 0 makes −0 and 0 one kind.
        kinds = np.unique(tested.round(9) + 0, axis=0, return_inverse=True)[1].ravel()
        orders, as_large, equivalent = Permutations(blocks, kinds, self.permutations), 0, 0
        for batch in orders.batches(max(_VALUES_PER_BATCH // tested.size, 1), self.rng):
            permuted = columns[np.arange(df)[:, None], batch[:, None, :]]
            rows = permuted.reshape(-1, units)
            squares = times_products(rows).reshape(permuted.shape) @ permuted.swapaxes(1, 2)
            if others.size:
                overlap = (rows @ others).reshape(len(batch), df, -1)
                sizes, axes = np.linalg.eigh(np.eye(df) - overlap @ overlap.swapaxes(1, 2))
                squares = (axes / np.where(sizes > _ROUNDING, sizes, np.inf)[:, None]).swapaxes(1, 2) @ squares @ axes
            as_large += int((np.trace(squares, axis1=1, axis2=2) >= explained - _ROUNDING * abs(total)).sum())
            equivalent += int((((rows @ tested) ** 2).reshape(len(batch), -1).sum(axis=1) > df - _ROUNDING).sum())
        left = total - explained
        f = explained / df / (left / residual_df) if left > _ROUNDING * abs(total) else np.inf if explained > 0 else 0.0
        p_value, least = ((each + 1) / (orders.number + 1) for each in (as_large, equivalent))
        return Outcome(df, int(residual_df), float(f), p_value, least, orders.number, orders.distinct is not None)
