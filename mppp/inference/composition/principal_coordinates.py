"""Principal coordinates (Gower 1966): the points whose distances come nearest to a matrix of dissimilarities."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import eigh

from mppp.data import UndeterminedError
from mppp.data.checks import Floats
from mppp.data.results.cautions import Caution, Code
from mppp.data.results.result_tables import tidy
from mppp.inference.composition.dissimilarities import Dissimilarities

_SPECIES_PER_END = 5
_ROUNDING = 1e-10
_SPECIES_COLUMNS = ["axis", "species", "direction", "correlation", "mean"]


@dataclass(frozen=True, repr=False, eq=False)
class Ordination:
    """The samples' places on the axes along which they differ most. `mppp.plots.ordination` draws them.

    Attributes:
        coordinates: a row per sample and a column per axis.
        axes: each one's `eigenvalue`, and its `share` of the sum of all positive ones.
        species: for each end of each axis, the species whose share of a sample varies most with it, by covariance. For
            an index of presence, that is whether the sample holds it. `mean` is the mean of that over the samples.
        negative_share: the sum of the negative eigenvalues over that of the positive ones, in size.
        description: what was ordinated.
        covariates: those of a `Study`, by which a figure can be coloured.
    """

    coordinates: pd.DataFrame
    axes: pd.DataFrame
    species: pd.DataFrame
    negative_share: float
    description: str
    covariates: pd.DataFrame | None

    @property
    def note(self) -> str:
        """How any negative eigenvalues were dealt with."""
        if not self.negative_share:
            return "No eigenvalue is negative."
        return (
            f"The negative eigenvalues add up to {100 * self.negative_share:.2g}% of the positive ones. Their axes are "
            "left out, and shares are of the positive ones."
        )

    def __repr__(self) -> str:
        lines = [f"{self.description} {self.note}"]
        for axis, share in self.axes["share"].items():
            own = self.species[self.species["axis"] == axis]
            names = own["taxon"].mask(own["taxon"] == "", own["species"]) if "taxon" in own else own["species"]
            ends = {end: ", ".join(names[own["direction"] == end][:3]) for end in ("rises", "falls")}
            along = "".join(f" {end.capitalize()}: {text}." for end, text in ends.items() if text)
            lines.append(f"{axis} has {share:.1%} of the variation.{along}")
        return "\n".join(textwrap.fill(line, 100, subsequent_indent="  " * bool(row)) for row, line in enumerate(lines))


def inner_products(dissimilarities: Floats) -> Floats:
    """Gower's matrix: −d²/2, less the means of its rows and columns. Its trace is the total sum of squares."""
    products = dissimilarities**2 / -2
    if not products.any():
        raise UndeterminedError("The samples are all the same, so there is no variation to ordinate or to test.")
    products -= products.mean(axis=0)
    products -= products.mean(axis=1, keepdims=True)
    return products


def principal_coordinates(
    dissimilarities: Dissimilarities, names: list[str], axes: int, covariates: Any, taxonomy: pd.DataFrame | None
) -> tuple[Ordination, list[Caution]]:
    """Up to so many axes. Each points toward the sample furthest along it, so that no sign is left to chance."""
    eigenvalues, vectors = eigh(inner_products(dissimilarities.values).T, overwrite_a=True, driver="evd")
    eigenvalues[np.abs(eigenvalues) < _ROUNDING * eigenvalues[-1]] = 0
    positive, most_negative = eigenvalues[eigenvalues > 0].sum(), -eigenvalues[0]
    negative_share = float(np.abs(eigenvalues[eigenvalues < 0].sum()) / positive)
    kept = np.flatnonzero(eigenvalues > 0)[::-1][:axes]
    points = vectors[:, kept] * np.sqrt(eigenvalues[kept])
    points *= np.sign(points[np.abs(points).round(12).argmax(axis=0), np.arange(kept.size)])

    labels = pd.Index([f"PCo{number + 1}" for number in range(kept.size)], name="axis")
    table = pd.DataFrame({"eigenvalue": eigenvalues[kept], "share": eigenvalues[kept] / positive}, labels)
    coordinates = pd.DataFrame(points, pd.Index(names, name="sample"), labels.rename(None))
    description = f"Principal coordinates of {len(names):,} samples, by {dissimilarities.description}."
    cautions = []
    if most_negative > eigenvalues[kept[:2]].min():
        text = (
            "A negative eigenvalue is larger than one of the first two positive ones, so no picture shows these "
            "dissimilarities well. Their square roots may be drawn better."
        )
        cautions.append(Caution(Code.NEGATIVE_EIGENVALUES, text))
    species = _species_along(coordinates, dissimilarities, taxonomy)
    return Ordination(coordinates, table, species, negative_share, description, covariates), cautions


def _species_along(coordinates: pd.DataFrame, dissimilarities: Dissimilarities, taxonomy: Any) -> pd.DataFrame:
    """By covariance, since among thousands of rare species the highest correlations are those of chance."""
    communities, index = dissimilarities.communities, dissimilarities.index
    if communities is None or index is None:
        return pd.DataFrame(columns=_SPECIES_COLUMNS)
    matrix, rows = communities.matrix, []
    values = dissimilarities.chances_of_presence() if index.of_presence else matrix.shares
    means = matrix.column_sums(values) / len(matrix)
    spreads = np.sqrt(np.maximum(matrix.column_sums(values**2) / len(matrix) - means**2, 0))
    for axis, points in coordinates.items():
        covariances = matrix.column_sums(values * points.to_numpy()[matrix.rows]) / len(matrix)
        for direction, signed in (("rises", covariances), ("falls", -covariances)):
            largest = np.argsort(-signed, kind="stable")[:_SPECIES_PER_END]
            for column in largest[(signed[largest] > _ROUNDING) & (spreads[largest] > 1e-7 * means[largest])]:
                correlation = np.clip(covariances[column] / spreads[column] / points.std(ddof=0), -1, 1)
                rows.append([axis, communities.labels[column], direction, correlation, means[column]])
    table = tidy(pd.DataFrame(rows, columns=_SPECIES_COLUMNS))
    if taxonomy is not None:
        lineages = taxonomy.loc[table["species"]].to_numpy()
        if (taxa := list(map(_lowest_taxon, lineages))) != list(table["species"]):
            table.insert(2, "taxon", taxa)
    return table


def _lowest_taxon(lineage: np.ndarray) -> str:
    """An epithet is given its genus."""
    *higher, lowest = list(filter(None, lineage)) or [""]
    return f"{higher[-1]} {lowest}" if higher and lowest.isalpha() and lowest.islower() else lowest
