"""Counting one rank of a taxonomy, where a taxon's count holds those of the taxa below it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Floats
from mppp.data.phrases import counted, listed, quoted
from mppp.io.counts.count_matrix import CountMatrix
from mppp.io.notes import Notes
from mppp.io.options import Options
from mppp.io.tables.column import Column, Mask
from mppp.io.text.labels import names_to_judge
from mppp.io.text.rank_names import MAIN_RANKS, rank_name

EVERY_ROW = "none"
"""In place of a rank: no row holds another, so all of them count."""

_LINEAGE_MARKS = "|;/>\\:."
_RANK_PREFIX = re.compile(r"([a-z])_")
# Shares of the lineages that have a row for their parent.
_CONVINCING_SHARE, _SUSPICIOUS_SHARE = 0.5, 0.2


def chosen_rank(rows_by_rank: Mapping[str, int], options: Options, notes: Notes) -> str:
    """The rank asked for. Otherwise species, or the only rank, or the deepest of numbered levels."""
    ranks, asked = list(rows_by_rank), options.rank
    usual = "species" if "species" in ranks else ranks[0] if len(ranks) == 1 else ""
    if not usual and ranks and all(map(str.isdecimal, ranks)):
        usual = max(ranks, key=int)
    chosen = next((rank for rank in ranks if rank.casefold() == rank_name(asked or usual).casefold()), None)
    if chosen is None:
        problem = f"It has no rank {quoted(asked)}" if asked else "It has no species"
        raise InputError(f"{problem}. Choose one of {listed(ranks, 12)} with --rank NAME.")
    notes.rank = chosen
    if others := sum(rows_by_rank.values()) - rows_by_rank[chosen]:
        notes.add(
            f"Read the rank {quoted(chosen)}, and left out {counted(others, 'row')} of other ranks. Reads that were "
            "not classified that far are not counted."
        )
    return chosen


def lineages_at_one_rank(matrix: CountMatrix, options: Options, notes: Notes) -> CountMatrix:
    """If the species are lineages that contain one another, only those of one rank."""
    if not matrix.species or notes.rank is not None or options.rank == EVERY_ROW:
        return matrix
    totals = matrix.counts.sum(axis=0)
    if ranks_of_nested_lineages(matrix.species, totals, _SUSPICIOUS_SHARE) is None:
        return matrix
    if (ranks := ranks_of_nested_lineages(matrix.species, totals)) is None:
        notes.caution(
            "Some lineages extend others, whose counts could include theirs. Every row was counted: leave out any "
            f"subtotal with --ignore NAME, or confirm that there is none with --rank {EVERY_ROW}."
        )
        return matrix
    return matrix.select(species=np.array(ranks) == chosen_rank(Counter(ranks), options, notes))


def ranks_of_nested_lineages(
    names: Sequence[str], totals: Sequence[float] | Floats, share: float = _CONVINCING_SHARE
) -> list[str] | None:
    """Each name's rank, by its prefix or its depth, if the names are lineages that contain one another."""
    judged = names_to_judge(names)
    for mark in _LINEAGE_MARKS:
        if 3 * sum(mark in name for name in judged) > len(judged):
            paths = [tuple(part.strip() for part in name.strip(f"{mark} ").split(mark)) for name in names]
            if _contain_one_another(dict(zip(paths, totals, strict=True)), share):
                return list(map(_rank_of_path, paths))
    return None


def _contain_one_another(totals: dict[tuple[str, ...], float], share: float) -> bool:
    """Whether over this share of lineages have a row for their parent, and nearly all of those hold their children."""
    below: dict[tuple[str, ...], float] = {}
    children = [path for path in totals if path[:-1] in totals]
    for path in children:
        below[path[:-1]] = below.get(path[:-1], 0) + totals[path]
    holding = sum(totals[path] >= 0.999 * total for path, total in below.items())
    return len(children) > share * len(totals) and holding >= 0.9 * len(below)


def _rank_of_path(path: tuple[str, ...]) -> str:
    prefix = _RANK_PREFIX.match(path[-1])
    return rank_name(prefix[1]) if prefix else str(len(path))


def rows_at_one_rank(names: Column, ranks: Column, totals: Floats, options: Options, notes: Notes) -> Mask:
    """Which rows count, in a table that gives the rank of each.

    A higher taxon may be the sum of its members, or only what could not be identified further. Where the `totals` of
    the rows allow the first, --rank has to say which.
    """
    ranks = ranks.map(rank_name)
    if options.rank not in (None, EVERY_ROW):
        rows_by_rank = dict(zip(ranks.levels, np.bincount(ranks.codes).tolist(), strict=True))
        return ranks.equals(chosen_rank(rows_by_rank, options, notes))
    if options.rank is None:
        total_by_rank = dict(zip(ranks.levels, np.bincount(ranks.codes, totals), strict=True))
        if lowest := _lowest_of_nested_ranks(total_by_rank):
            raise InputError(
                f"Its taxa are at several ranks, and the higher may hold the lower. If so, count one rank, with "
                f"--rank {lowest}; if no row is part of another, give --rank {EVERY_ROW}."
            )
        caution_about_higher_ranks(names, ranks.mask(MAIN_RANKS[:-1].__contains__) & (totals > 0), notes)
    return np.ones(len(ranks), dtype=bool)


def _lowest_of_nested_ranks(total_by_rank: Mapping[str, float]) -> str | None:
    """The lowest main rank, if each above it has about as many reads or more. Bacteria may have no kingdom."""
    present = [rank for rank in MAIN_RANKS if rank != "kingdom" and total_by_rank.get(rank, 0) > 0]
    totals = [total_by_rank[rank] for rank in present]
    if len(totals) < 2 or max(totals[:-1]) < 0.95 * totals[-1]:
        return None
    return present[-1] if all(total >= 0.5 * max(totals[place:]) for place, total in enumerate(totals)) else None


def caution_about_higher_ranks(names: Column, is_higher: Mask, notes: Notes) -> None:
    if is_higher.any():
        notes.caution(
            f"Names above the rank of species count as species, in {counted(int(is_higher.sum()), 'row')}: "
            f"{listed(names.select(is_higher).levels, 3)}. Leave out any with --ignore NAME."
        )
