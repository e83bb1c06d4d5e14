"""Random numbers that belong to a replicate's number, and not to the chunk in which it is computed."""

from collections.abc import Callable
from typing import Any

import numpy as np

REPLICATES_PER_STREAM = 64


def draw_replicates(draw: Callable[[np.random.Generator, int], Any], key: tuple[int, ...], replicates: range) -> Any:
    """A row of `draw(rng, rows)` for each of these replicates. Each block of 64 has its own stream under `key`."""
    first, last = replicates.start // REPLICATES_PER_STREAM, (replicates.stop - 1) // REPLICATES_PER_STREAM
    blocks = [draw(np.random.default_rng([*key, block]), REPLICATES_PER_STREAM) for block in range(first, last + 1)]
    return np.concatenate(blocks)[replicates.start - first * REPLICATES_PER_STREAM :][: len(replicates)]
