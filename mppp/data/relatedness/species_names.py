"""Matching species' names across a table, a tree and a distance matrix."""

import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

import numpy as np

from mppp.data.checks import Ints
from mppp.data.errors import InputError

_LISTED = 20


def canonical_name(name: str) -> str:
    """The form in which names are compared. Newick writes a space as an underscore."""
    return " ".join(unicodedata.normalize("NFC", name).replace("_", " ").split())


def name_index(names: Iterable[str], holder: str) -> dict[str, int]:
    """The position of each name. Blank names are left out, since nothing can match them."""
    index: dict[str, int] = {}
    for position, name in enumerate(names):
        if (key := canonical_name(name)) and index.setdefault(key, position) != position:
            raise InputError(f'The {holder} has "{name}" twice (underscores count as spaces). Rename or remove one.')
    return index


def locate_species(labels: Sequence[str] | np.ndarray, index: dict[str, int], holder: str) -> Ints:
    """The position of each of a sample's species in a `name_index`."""
    positions = np.array([index.get(canonical_name(label), -1) for label in labels], dtype=np.int64)
    missing = [labels[place] for place in np.flatnonzero(positions < 0).tolist()]
    if missing:
        listed = ", ".join(f'"{name}"' for name in missing[:_LISTED])
        more = f" and {len(missing) - _LISTED:,} more" if len(missing) > _LISTED else ""
        close = get_close_matches(canonical_name(missing[0]), index, n=1, cutoff=0.85) if len(index) < 10_000 else []
        hint = f' The {holder} does have "{close[0]}".' if close else ""
        raise InputError(
            f"The {holder} lacks {len(missing):,} of the {len(labels):,} species counted: {listed}{more}.{hint} "
            f"Add them to the {holder}, correct their names, or leave them out of the counts."
        )
    _, first, times = np.unique(positions, return_index=True, return_counts=True)
    for place in first[times > 1][:1]:
        one, other = (labels[twin] for twin in np.flatnonzero(positions == positions[place])[:2])
        raise InputError(f'"{one}" and "{other}" are the same species in the {holder}. Add their counts together.')
    return positions
