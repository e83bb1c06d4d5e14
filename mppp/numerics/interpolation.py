"""Interpolation between a few neighbouring nodes, as weights that can be worked out before the values are known."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Stencils(NamedTuple):
    """For each point (rows), some nodes' positions in their list and the weight of each."""

    nodes: Any
    weights: Any

    @classmethod
    def lagrange(cls, nodes: Floats, points: Floats, width: int) -> "Stencils":
        """The polynomial through the `width` nodes around each point. Nodes ascend. A point on one gets its value."""
        width = min(width, nodes.size)
        first = np.clip(np.searchsorted(nodes, points) - width // 2, 0, nodes.size - width)
        index = first[:, None] + np.arange(width)
        x, weights = nodes[index], np.ones(index.shape)
        for other in range(width):
            is_other = np.arange(width) == other
            weights *= np.where(is_other, 1, (points[:, None] - x[:, [other]]) / (x - x[:, [other]] + is_other))
        return cls(index, weights)

    def interpolate(self, values: Any) -> Any:
        """The values at the points, from those at the nodes."""
        return (values[self.nodes] * self.weights).sum(-1)
