"""The units among which a term is tested, and the blocks within which they are exchanged, worked out from the design.

A term that varies within the levels of a random factor, such as subjects, is tested within them. One that is constant
in each level is tested among the levels' centroids, as in the strata of an analysis of variance (Anderson and ter Braak
2003). With several factors both can hold: a treatment of whole plots is exchanged among the plots of each site.

An interaction of the two kinds asks whether subjects of one group answer differently from those of another. Every
subject answers in a way of its own, so there the groups are exchanged between whole subjects.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from mppp.data.checks import Bools, Floats, Ints
from mppp.inference.covariates.terms import crossed

_ROUNDING = 1e-8
_MOSTLY_WITHIN = 0.95


class Crossing(NamedTuple):
    """An interaction as the product of columns `between` units, which are exchanged in their blocks, and `within`."""

    between: Floats
    within: Floats
    units: Ints
    blocks: Ints

    def of_rows(self, rows: Bools | Ints) -> "Crossing":
        return Crossing(self.between[rows], self.within[rows], numbered(self.units[rows]), numbered(self.blocks[rows]))


class _Exchange(NamedTuple):
    """Each sample's unit and block, and the random factors whose levels they are. A name is empty if there is none."""

    units: Ints
    blocks: Ints
    between: str
    within: str

    @classmethod
    def of(cls, columns: Floats, random: Mapping[str, Ints]) -> "_Exchange":
        """The blocks are the levels of the finest factor that holds whole units."""
        constant = {name: levels for name, levels in random.items() if _is_constant(columns, levels).all()}
        units = _joined(list(constant.values())) if constant else np.arange(len(columns))
        holding = [name for name, levels in random.items() if name not in constant and _is_nested(units, levels)]
        within = max(holding, key=lambda name: random[name].max(), default="")
        between = [name for name, levels in constant.items() if _is_nested(units, levels)][:1] or list(constant)
        blocks = random[within] if within else np.zeros(len(columns), np.int64)
        return cls(units, blocks, " and ".join(between) * bool(units.max() + 1 < units.size), within)

    @property
    def scheme(self) -> str:
        parts = [f"between {self.between}"] * bool(self.between) + [f"within {self.within}"] * bool(self.within)
        return ", ".join(parts) or "free"


class Design(NamedTuple):
    """The columns of a linear model as one term sees them, with a row per sample or unit.

    Attributes:
        adjusted: those of the terms for which it is adjusted, which are all that do not contain it.
        containing: those of the interactions that do. They only reduce the residual.
        blocks: the block of each row, whose means are removed.
    """

    tested: Floats
    adjusted: Floats
    containing: Floats
    blocks: Ints
    crossing: Crossing | None = None

    def of_rows(self, rows: Bools) -> "Design":
        columns = self.tested[rows], self.adjusted[rows], self.containing[rows]
        return Design(*columns, numbered(self.blocks[rows]), self.crossing and self.crossing.of_rows(rows))

    def bases(self) -> tuple[Floats, Floats]:
        """Orthonormal columns, with no block means: what the term adds to the `adjusted`, and all the rest."""
        adjusted = basis(centred(self.adjusted, self.blocks))
        tested = basis(centred(self.tested, self.blocks), adjusted)
        containing = basis(centred(self.containing, self.blocks), np.hstack([adjusted, tested]))
        return tested, np.hstack([adjusted, containing])


class Stratum(NamedTuple):
    """A term's design among the samples, and the same among the units that are exchanged, with their inner products."""

    of_samples: Design
    design: Design
    products: Floats
    scheme: str
    within: str
    """The random factor whose levels are the blocks, if there is one."""

    @classmethod
    def of(cls, design: Design, variables: Sequence[Floats], random: Mapping[str, Ints], products: Floats) -> "Stratum":
        """From the columns of each of the term's `variables`. A factor that crosses the blocks is adjusted for."""
        own = exchanged = _Exchange.of(design.tested, random)
        across = [
            np.eye(levels.max() + 1)[levels]
            for levels in random.values()
            if not _is_constant(design.tested, levels).all() and not _is_nested(own.blocks, levels)
        ]
        design = design._replace(adjusted=np.hstack([design.adjusted, *across]), blocks=own.blocks)
        outer = [each for each in variables if own.within and _is_constant(each, own.blocks).all()]
        if outer:
            between = reduce(crossed, outer)
            within = reduce(crossed, (each for each in variables if not _is_constant(each, own.blocks).all()))
            exchanged = _Exchange.of(between, random)
            design = design._replace(crossing=Crossing(between, within, exchanged.units, exchanged.blocks))
        of_units = _among_units(design, own.units, products) if own.between else (design, products)
        return cls(design, *of_units, exchanged.scheme, own.within)


def _among_units(design: Design, units: Ints, products: Floats) -> tuple[Design, Floats]:
    """Each unit counts once, as the centroid of its samples.

    A covariate that varies almost only within units is removed by its fit there, so that a missing day costs no degree
    of freedom. Any other enters as the units' means.

    The centroid of fewer samples lies further out, which would pass for a difference between groups whose units have
    unequal numbers. So each is given the squared length that it would have with as few samples as the smallest unit.
    """
    covariates = basis(centred(design.adjusted, design.blocks))
    deviations = centred(covariates, units)
    shares_within, directions = np.linalg.eigh(deviations.T @ deviations)
    is_within = shares_within > _MOSTLY_WITHIN
    removed = directions[:, is_within]
    products = residual_products(products, covariates @ removed, deviations @ removed / shares_within[is_within])

    fitted = basis(centred(np.hstack([covariates, design.containing]), units))
    residuals = residual_products(centred(centred(products, units).T, units), fitted).diagonal()
    sizes = np.bincount(units)
    freedom = sizes - 1 - np.bincount(units, (fitted**2).sum(axis=1))
    variances = np.where(freedom > _ROUNDING, np.bincount(units, residuals) / np.maximum(freedom, _ROUNDING), 0)
    of_centroids = means(means(products, units).T, units) + np.diag(variances * (1 / sizes.min() - 1 / sizes))

    columns = (
        design.tested,
        covariates @ directions[:, ~is_within],
        design.containing[:, _is_constant(design.containing, units)],
    )
    tested, adjusted, containing = (means(each, units) for each in columns)
    firsts = np.unique(units, return_index=True)[1]
    crossing = design.crossing and design.crossing.of_rows(firsts)
    return Design(tested, adjusted, containing, design.blocks[firsts], crossing), of_centroids


def residual_products(products: Floats, columns: Floats, fit: Floats | None = None) -> Floats:
    """The inner products of Y − columns · fitᵀY, from those of Y. For orthonormal columns, `fit` is themselves."""
    if not columns.size:
        return products
    fit = columns if fit is None else fit
    with_fit = products @ fit
    half = columns @ (with_fit - columns @ (fit.T @ with_fit) / 2).T
    return products - half - half.T


def basis(columns: Floats, beyond: Floats | None = None) -> Floats:
    """Orthonormal columns that span these, or what they add to other orthonormal ones. Columns are of order 1."""
    if beyond is not None:
        columns = columns - beyond @ (beyond.T @ columns)
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > _ROUNDING]


def means(values: Floats, groups: Ints) -> Floats:
    """A row for each group."""
    return csr_array((1 / np.bincount(groups)[groups], (groups, np.arange(groups.size)))) @ values


def centred(values: Floats, groups: Ints) -> Floats:
    return values - (means(values, groups)[groups] if groups.any() else values.mean(axis=0))


def numbered(levels: Ints) -> Ints:
    """From 0, with none missing."""
    return np.unique(levels, return_inverse=True)[1]


def _is_constant(columns: Floats, levels: Ints) -> Bools:
    return np.abs(centred(columns, levels)).max(axis=0) < _ROUNDING


def _is_nested(inner: Ints, outer: Ints) -> bool:
    return np.unique(inner * (outer.max() + 1) + outer).size == inner.max() + 1


def _joined(factors: list[Ints]) -> Ints:
    """The smallest groups of samples that keep together every level of every factor."""
    firsts = np.concatenate([np.unique(levels, return_index=True)[1][levels] for levels in factors])
    samples = np.tile(np.arange(factors[0].size), len(factors))
    links = csr_array((np.ones(samples.size), (samples, firsts)), shape=(factors[0].size,) * 2)
    return connected_components(links, directed=False)[1].astype(np.int64)
