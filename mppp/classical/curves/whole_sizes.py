"""Evaluation of the rarefaction formulas, which hold at whole sizes m up to the sample's own size n.

An array of sizes has a column per size, and either a row per sample or one row for all.
"""

from collections.abc import Callable

import numpy as np

from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats


def interpolate(at_whole_sizes: Callable[[Floats], Floats], tallies: Tallies, sizes: Floats) -> Floats:
    """A function of whole sizes, interpolated linearly between them and held at its value at n beyond n."""
    sizes = np.minimum(sizes, tallies.size[:, None])
    rows_agree = (tallies.size == tallies.size[0]).all() and (sizes == sizes[0]).all()
    if rows_agree:
        sizes = sizes[:1]
        distinct, positions = np.unique(np.append(np.floor(sizes), np.ceil(sizes)), return_inverse=True)
        below, above = np.split(at_whole_sizes(distinct[None])[:, positions], 2, axis=1)
    else:
        below = at_whole_sizes(np.floor(sizes))
        above = at_whole_sizes(np.ceil(sizes)) if (sizes % 1).any() else below
    return below + sizes % 1 * (above - below)


def per_entry(term: Callable[[Floats, Floats, Floats], Floats], tallies: Tallies, m: Floats) -> Floats:
    """The values term(x, n, m), with a row per entry of the tallies and a column per size.

    One row of sizes means that the samples have the same n too, as replicates do. They then share the work.
    """
    if len(m) == 1:
        distinct_counts, positions = np.unique(tallies.counts, return_inverse=True)
        return term(distinct_counts[:, None], tallies.size[:1, None], m)[positions]
    return term(tallies.counts[:, None], tallies.entry_size[:, None], m[tallies.rows])
