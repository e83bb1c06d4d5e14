"""Each sample's diversity at the common size or coverage, with its error of estimation."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mppp.classical.curves.evenness_indices import hill_evenness
from mppp.classical.curves.item_rarefaction import ItemRarefaction
from mppp.classical.curves.rarefaction import Rarefaction
from mppp.classical.inputs.dimensions import Dimension
from mppp.classical.inputs.species_counts import SpeciesCounts
from mppp.data.checks import Floats
from mppp.data.results.progress import progress
from mppp.inference.groups.standardisation import Standardisation

_HILL_NAMES: dict[float, str] = {0: "richness", 1: "Shannon diversity", 2: "Simpson diversity"}
EVENNESS, INDIVIDUALS = "evenness", "individuals"

_RANDOM_GROUPS = 12
_SAMPLES_PER_BATCH = 32


class Measure(NamedTuple):
    """The log of a quantity in each sample, and the standard error of that. Both are NaN where it is undefined."""

    name: str
    q: float | None
    logs: Floats
    errors: Floats
    dimension: str = ""
    """The name of its `Dimension`, if it is not of species."""


def hill_name(q: float, dimension: str = "") -> str:
    name = f"{dimension} {_HILL_NAMES.get(q, f'Hill number of order {q:g}')}".strip()
    return "Faith's PD" if name == "phylogenetic richness" else name


def measure(
    standardisation: Standardisation,
    q: Floats,
    evenness: bool,
    dimensions: Sequence[Dimension],
    rng: np.random.Generator | None,
) -> list[Measure]:
    """The Hill numbers, any evenness, the individuals if samples are taken as they are, and then each dimension's.

    A plot as it is was counted and not estimated, so it has no error. Nor are errors found without `rng`.
    """
    kind, tallies = standardisation.footing.kind, standardisation.selection.tallies
    rng = None if kind == "effort" else rng
    names = [*((hill_name(each), each) for each in q), *[(EVENNESS, 1.0)] * evenness]
    columns = _columns(_in_batches(standardisation), kind, q, evenness, rng)
    measures = [Measure(*name, *each) for name, each in zip(names, columns, strict=True)]
    if kind == "effort" and not tallies.incidence:
        measures.append(Measure(INDIVIDUALS, None, np.log(tallies.size), np.zeros(len(tallies))))
    # Random numbers of their own, so that no measure depends on which others were asked for.
    for dimension, own in zip(dimensions, _streams(dimensions, rng), strict=True):
        columns = _columns(_one_by_one(standardisation, dimension), kind, q, False, own)
        measures += [
            Measure(hill_name(k, dimension.name), k, *each, dimension.name) for k, each in zip(q, columns, strict=True)
        ]
    return measures


def _streams(dimensions: Sequence[Dimension], rng: np.random.Generator | None) -> list[np.random.Generator | None]:
    streams = rng.spawn(2) if rng and dimensions else [None, None]
    return [streams[each.is_phylogenetic] for each in dimensions]


def _columns(
    parts: Iterable[tuple[Rarefaction, Floats]], kind: str, q: Floats, evenness: bool, rng: np.random.Generator | None
) -> Iterator[tuple[Floats, Floats]]:
    """Each measure's logs and errors."""
    logs, errors = [], []
    for part, draws in parts:
        logs.append(_logs(part, draws, q, evenness))
        errors.append(_jackknife(part, draws, kind, q, evenness, rng) if rng else 0 * logs[-1])
    return zip(np.vstack(logs).T, np.vstack(errors).T, strict=True)


def _in_batches(standardisation: Standardisation) -> Iterator[tuple[Rarefaction, Floats]]:
    whole = standardisation.selection.rarefaction
    for start in range(0, len(whole.tallies), _SAMPLES_PER_BATCH):
        rows = slice(start, min(start + _SAMPLES_PER_BATCH, len(whole.tallies)))
        yield replace(whole, tallies=whole.tallies[rows]), standardisation.draws[rows]


def _one_by_one(standardisation: Standardisation, dimension: Dimension) -> Iterator[tuple[Rarefaction, Floats]]:
    selection, tallies = standardisation.selection, standardisation.selection.tallies
    located = selection.sample_set.locate_species(dimension.relations, selection.min_count)
    with progress(f"{dimension.name.capitalize()} diversity", len(tallies)) as advance:
        for row, sample in enumerate(located[each] for each in selection.rows):
            counts = SpeciesCounts.of(sample, tallies.size[row], tallies.incidence)
            yield (
                ItemRarefaction.of(dimension.among(sample.positions), counts, selection.min_count),
                standardisation.draws[[row]],
            )
            advance(1)


def _logs(rarefaction: Rarefaction, draws: Floats, q: Floats, evenness: bool) -> Floats:
    """With a row per sample and a column per measure."""
    orders = list({*q, *(0, 1)[: 2 * evenness]})
    with np.errstate(divide="ignore", invalid="ignore"):
        hill = dict(zip(orders, rarefaction.profile(draws, orders), strict=True))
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
    share, times = 1 / _RANDOM_GROUPS, (_RANDOM_GROUPS, 1)
    replicates, draws = rarefaction.thinned(1 - share, _RANDOM_GROUPS, rng), np.tile(draws, times)
    values = _logs(replicates, draws, q, evenness) - np.tile(np.nan_to_num(slopes), times) * position(replicates, draws)
    # Evenness is undefined in a replicate that keeps one species.
    spread = np.ma.masked_invalid(values.reshape(_RANDOM_GROUPS, *slopes.shape)).std(axis=0, ddof=1).filled(0)
    return spread * np.sqrt((1 - share) / share)
