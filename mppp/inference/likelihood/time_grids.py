"""Grids along a survey's effort: the periods in which it recorded times, and quadrature nodes for exact times."""

import numpy as np

from mppp.data import Accumulation, Appearances, Sample
from mppp.data.checks import Floats
from mppp.inference.likelihood.cells import ExactTimes

_MAX_PERIODS = 400
"""Times rounded more finely than this are as good as exact."""


def period_edges(data: Sample) -> Floats | None:
    """The edges of the periods in which times were recorded, as shares of the effort. None where they are exact."""
    if isinstance(data, Accumulation):
        return np.append(0, data.efforts) / data.effort
    if not isinstance(data, Appearances) or not data.times.size or data.resolution * _MAX_PERIODS < data.effort:
        return None
    known_edges = np.append(data.earliest[data.earliest > 0], data.latest[data.latest < data.effort])
    steps = np.arange(-_MAX_PERIODS, _MAX_PERIODS + 1) * data.resolution
    grid = (known_edges.min(initial=data.effort) + steps) / data.effort
    return np.concatenate([[0], grid[(grid > 1e-9) & (grid < 1 - 1e-9)], [1]])


def appearances_between(data: Appearances, edges: Floats) -> Floats:
    """The species whose ρ-th sighting falls between each two edges, given as shares of the effort."""
    return np.histogram((data.earliest + data.latest) / (2 * data.effort), edges)[0]


def log_time_panels(rho: int) -> Floats:
    """Edges in log-time up to 0. A ρ-th sighting has a spread of 1/√ρ there, and power laws reach far back."""
    near = np.linspace(-32, 0, 1 + int(40 * np.sqrt(rho)))
    return np.append(-np.geomspace(1e5, 32, 40)[:-1], near)


def log_time_nodes(rho: int, edges: Floats) -> ExactTimes:
    """Four Gauss–Legendre nodes in each panel between `edges`. In place of species they hold their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half_widths = np.diff(edges)[:, None] / 2
    return ExactTimes.of((half_widths * weights).ravel(), (edges[:-1, None] + half_widths * (1 + nodes)).ravel(), rho)
