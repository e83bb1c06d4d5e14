"""Each sample's diversity at the common size or coverage, with its error of estimation."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mppp.classical.curves.evenness_indices import hill_evenness
from mppp.classical.curves.rarefaction import Rarefaction
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats
from mppp.inference.groups.standardisation import Standardisation

_HILL_NAMES = {0: "richness", 1: "Shannon diversity", 2: "Simpson diversity"}
EVENNESS, INDIVIDUALS = "evenness", "individuals"

_RANDOM_GROUPS = 12
_SAMPLES_PER_BATCH = 32


class Measure(NamedTuple):
    """The log of a quantity in each sample, and the standard error of that. Both are NaN where it is undefined."""

    name: str
    q: float | None
    logs: Floats
    errors: Floats


def measure(
    standardisation: Standardisation, q: Floats, evenness: bool, rng: np.random.Generator | None
) -> list[Measure]:
    """The Hill numbers, then any evenness, then the individuals if samples are taken as they are.

    A plot as it is was counted and not estimated, so it has no error. Nor are errors found without `rng`.
    """
    names: list[tuple[str, float | None]] = [
        (_HILL_NAMES.get(each, f"Hill number of order {each:g}"), each) for each in q
    ]
    names += [(EVENNESS, 1.0)] * evenness
    kind, tallies, logs, errors = standardisation.footing.kind, standardisation.selection.tallies, [], []
    for part, draws in _in_batches(standardisation):
        logs.append(_logs(part, draws, q, evenness))
        errors.append(_jackknife(part, draws, kind, q, evenness, rng) if rng and kind != "effort" else 0 * logs[-1])
    columns = zip(names, np.vstack(logs).T, np.vstack(errors).T, strict=True)
    measures = [Measure(*name, values, error) for name, values, error in columns]
    if kind == "effort" and not tallies.incidence:
        measures.append(Measure(INDIVIDUALS, None, np.log(tallies.size), np.zeros(len(tallies))))
    return measures


def _in_batches(standardisation: Standardisation) -> Iterator[tuple[Rarefaction, Floats]]:
    whole = standardisation.selection.rarefaction
    for start in range(0, len(whole.tallies), _SAMPLES_PER_BATCH):
        rows = slice(start, min(start + _SAMPLES_PER_BATCH, len(whole.tallies)))
        yield replace(whole, tallies=whole.tallies[rows]), standardisation.draws[rows]


def _logs(rarefaction: Rarefaction, draws: Floats, q: Floats, evenness: bool) -> Floats:
    """With a row per sample and a column per measure."""
    with np.errstate(divide="ignore", invalid="ignore"):
        hill = {order: rarefaction.hill(draws, order) for order in {*q, *(0, 1)[: 2 * evenness]}}
        columns = [*(hill[order] for order in q), *([hill_evenness(hill[0], hill[1])] if evenness else [])]
        logs = np.log(np.hstack(columns))
    return np.where(np.isfinite(logs), logs, np.nan)


def _jackknife(
    rarefaction: Rarefaction, draws: Floats, kind: str, q: Floats, evenness: bool, rng: np.random.Generator
) -> Floats:
    """Standard errors by the delete-a-group jackknife (Kott 2001), with a new group of individuals each time.

    Leaving out a share s of them changes an estimate by a variance of s/(1 − s) times its own. A replicate is evaluated
    at the sample's own draws, and moved along the curve's slope to the size or the coverage that the sample has there.
    """

    def position(each: Rarefaction, at: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return each.coverage(at) if kind == "coverage" else np.log(each.size(at))

    # Replicates are smaller, and are not to be extrapolated either.
    draws = np.floor(np.minimum(draws, 0.8 * rarefaction.tallies.size[:, None])).clip(1)
    # Under a filter, coverage rises slowly and unevenly, so its slope needs a longer step.
    fewer = np.floor((0.8 if rarefaction.min_count == 1 else 0.4) * draws).clip(1)
    gained = np.maximum(np.abs(position(rarefaction, draws) - position(rarefaction, fewer)), 1e-12)
    slopes = (_logs(rarefaction, draws, q, evenness) - _logs(rarefaction, fewer, q, evenness)) / gained
    share, values = 1 / _RANDOM_GROUPS, []
    for _ in range(_RANDOM_GROUPS):
        replicate = replace(rarefaction, tallies=_thinned(rarefaction.tallies, 1 - share, rng))
        values.append(_logs(replicate, draws, q, evenness) - np.nan_to_num(slopes) * position(replicate, draws))
    # Evenness is undefined in a replicate that keeps one species.
    return np.ma.masked_invalid(values).std(axis=0, ddof=1).filled(0) * np.sqrt((1 - share) / share)


def _thinned(tallies: Tallies, share: float, rng: np.random.Generator) -> Tallies:
    """The samples with this share of their individuals or units. Each keeps its commonest species, so none is empty."""
    species = tallies.weights.astype(np.int64)
    rows, counts = np.repeat(tallies.rows, species), np.repeat(tallies.counts, species).astype(np.int64)
    if tallies.incidence:
        size, units = np.maximum(np.floor(share * tallies.size), 1), tallies.size.astype(np.int64)[rows]
        kept = rng.hypergeometric(counts, units - counts, size.astype(np.int64)[rows])
    else:
        kept = rng.binomial(counts, share)
    last = np.append(rows[1:] != rows[:-1], True)
    kept[last] = np.maximum(kept[last], 1)
    size = size if tallies.incidence else np.bincount(rows, kept).astype(float)
    return Tallies.of_species(rows[kept > 0], kept[kept > 0], size, tallies.incidence)
