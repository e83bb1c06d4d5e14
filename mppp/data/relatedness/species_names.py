"""Matching species' names across a table, a tree and a distance matrix."""

import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from mppp.data.checks import Bools, Ints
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


def has_species(labels: Sequence[str] | np.ndarray, index: dict[str, int]) -> Bools:
    return np.array([canonical_name(label) in index for label in labels], dtype=bool)


def share_in_words(share: float) -> str:
    return "under 0.01%" if share < 1e-4 else f"{float(f'{100 * share:.2g}'):g}%"


def locate_species(labels: Sequence[str] | np.ndarray, index: dict[str, int], holder: str, counts: Any = None) -> Ints:
    """The position of each of a sample's species in a `name_index`. An error says what share of `counts` it lacks."""
    positions = np.array([index.get(canonical_name(label), -1) for label in labels], dtype=np.int64)
    missing = [labels[place] for place in np.flatnonzero(positions < 0).tolist()]
    if missing:
        listed = ", ".join(f'"{name}"' for name in missing[:_LISTED])
        more = f" and {len(missing) - _LISTED:,} more" if len(missing) > _LISTED else ""
        close = get_close_matches(canonical_name(missing[0]), index, n=1, cutoff=0.85) if len(index) < 10_000 else []
        hint = f' The {holder} does have "{close[0]}".' if close else ""
        share = "" if counts is None else share_in_words(counts[positions < 0].sum() / counts.sum())
        raise InputError(
            f"The {holder} lacks {len(missing):,} of the {len(labels):,} species counted"
            f"{f', with {share} of the counts' * bool(share)}: {listed}{more}.{hint} Add them to the {holder} or "
            "correct their names. To go on without them, use mppp.drop_unmatched (--drop-unmatched)."
        )
    _, first, times = np.unique(positions, return_index=True, return_counts=True)
    for place in first[times > 1][:1]:
        one, other = (labels[twin] for twin in np.flatnonzero(positions == positions[place])[:2])
        raise InputError(f'"{one}" and "{other}" are the same species in the {holder}. Add their counts together.')
    return positions
