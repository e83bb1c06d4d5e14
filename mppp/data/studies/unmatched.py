"""Going on without the species that a tree or a matrix of distances lacks."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mppp.data.checks import Bools
from mppp.data.conversion import as_sample
from mppp.data.errors import EmptySampleError, InputError
from mppp.data.frequencies import Frequencies, Incidence
from mppp.data.named_samples import holds_samples
from mppp.data.relatedness.distances import Distances
from mppp.data.relatedness.species_names import share_in_words
from mppp.data.relatedness.tree import Tree
from mppp.data.results.cautions import Caution, Code, warn_of
from mppp.data.studies.study import Dropped, Study, without_species
from mppp.data.survey import Survey
from mppp.data.units import Units, units_of_species


def drop_unmatched(data: Any, tree: Tree | None = None, distances: Distances | None = None) -> Any:
    """The data without the species that the tree or the distances lack. A warning says how much that is.

    They are dropped from the counts, and so from every result. A survey or a DataFrame comes back as a `Study` that has
    the tree and the distances, and whose Methods text says what was dropped. A `Study` need not be given its own again.
    """
    kept, cautions = matched(data, tree, distances)
    warn_of(cautions)
    return kept


def matched(data: Any, tree: Tree | None, distances: Distances | None) -> tuple[Any, list[Caution]]:
    relations = Study([[1]], tree=tree, distances=distances)
    if isinstance(data, Survey) or hasattr(data, "columns"):
        data = relations = Study(data, tree=tree, distances=distances)
    given = {name: each for name, each in (("tree", relations.tree), ("distances", relations.distances)) if each}
    if not given:
        raise InputError("Give the tree or the distances that the species are to match.")

    def matches(labels: Any) -> Bools:
        return np.logical_and.reduce([each.has(labels) for each in given.values()])

    totals: dict[str, float] = {}
    if isinstance(data, Study):
        totals = dict(zip(data.labels, data.table.sum(axis=0), strict=True))
    elif holds_samples(data):
        items = data.items() if isinstance(data, Mapping) else enumerate(data)
        kept = {key: _of_sample(sample, matches, totals) for key, sample in items}
        data = kept if isinstance(data, Mapping) else list(kept.values())
    else:
        data = _of_sample(data, matches, totals)
    counts, is_matched = np.array(list(totals.values())), matches(list(totals))
    if not counts[is_matched].any():
        raise InputError(f"No species is in the {' and the '.join(given)}. See that they are named alike.")
    if not counts[~is_matched].any():
        return data, []
    share = share_in_words(counts[~is_matched].sum() / counts.sum())
    step = Dropped(int((counts[~is_matched] > 0).sum()), int((counts > 0).sum()), share, " or the ".join(given))
    text = (
        f"{step.species:,} of the {step.among:,} species, with {share} of the counts, are not in the {step.holder}. "
        "They are left out of every result."
    )
    caution = Caution(Code.UNMATCHED, text)
    return without_species(data, ~is_matched, step, caution) if isinstance(data, Study) else data, [caution]


def _of_sample(data: Any, matches: Callable[[Any], Bools], totals: dict[str, float]) -> Any:
    """Adds its counts to the `totals`. One with nothing left is empty."""
    try:
        sample = as_sample(data)
    except EmptySampleError:
        return data
    if not isinstance(sample, Frequencies | Incidence) or sample.labels is None or sample.abundances is None:
        raise InputError("Species are matched by their names, and a sample has none. Give counts by name.")
    for label, count in zip(sample.labels, sample.abundances, strict=True):
        totals[label] = totals.get(label, 0) + count
    if not (kept := matches(sample.labels)).any():
        return [0]
    if isinstance(sample, Units):
        return units_of_species(sample, kept)
    counts = dict(zip(sample.labels[kept], sample.abundances[kept], strict=True))
    if isinstance(sample, Incidence):
        return Incidence.from_counts(counts, sample.units, name=sample.name)
    return Frequencies.from_abundances(counts, sample.effort, name=sample.name)
