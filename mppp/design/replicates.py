"""Replicates of one design, as batches of likelihoods."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mppp.data import Frequencies, InputError
from mppp.data.checks import Floats, Ints, whole_number
from mppp.design.censoring import shares
from mppp.inference import quantities
from mppp.inference.batch import Batch, Blocks, take
from mppp.inference.engine import per_replicate
from mppp.inference.expected import expected
from mppp.inference.likelihood import Likelihood, Window, head_size
from mppp.inference.terms import Classes, Counts, Periods, Times, reach_of
from mppp.models.model import Model

MOST_RHO = 1000
MOST_SPECIES = 100_000
"""An observed sample is censored species by species."""


class Design(NamedTuple):
    rho: int | None
    multiple: float
    periods: int | None

    @property
    def edges(self) -> Floats | None:
        return None if self.periods is None else np.linspace(0, 1, self.periods + 1)

    def cells(self, model: Model) -> Likelihood:
        return expected(model, self.rho, edges=self.edges, multiple=self.multiple)

    def records(self, batch: Batch) -> Floats:
        """The sightings written down in each replicate."""
        total = batch.classes.species @ np.arange(1, batch.classes.size + 1)
        for term, offsets in batch.blocks:
            each = (term.species * (term.counts if isinstance(term, Counts) else self.rho)).sum(1)
            total = total + np.bincount(np.repeat(np.arange(total.size), np.diff(offsets)), each, total.size)
        return total


def rhos(given: Any) -> list[int | None]:
    """Ascending values of ρ. None stands for infinity, the full count."""
    values = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    finite = sorted({whole_number(each, "rho") for each in values if each != np.inf})
    if not values or max(finite, default=1) > MOST_RHO:
        raise InputError(f"rho takes whole numbers from 1 to {MOST_RHO}, or inf for a full count, not {given!r}.")
    return [*finite, *[None] * (np.inf in values)]


def drawn(models: Model, design: Design, key: tuple[int, ...], span: range) -> Batch:
    """Replicate i from model i."""

    def one(row: int) -> Likelihood:
        cells, rng = design.cells(take(models, row)), np.random.default_rng([*key, row])
        classes, *terms = (
            replace(part, species=quantities.drawn(part.species, rng).astype(float))
            for part in (cells.classes, *cells.terms)
        )
        return Likelihood(classes, tuple(take(term, term.species > 0) for term in terms))  # type: ignore[arg-type]

    return Batch.of([one(row) for row in span])


def censored(counts: Ints, design: Design, key: tuple[int, ...], span: range) -> Batch:
    """From the counts of an observed sample's species, thinned to the design's effort."""
    rho, size = design.rho or np.inf, len(span)

    def draw(rng: np.random.Generator, rows: int) -> Any:
        kept = (
            rng.binomial(counts, design.multiple, (rows, counts.size))
            if design.multiple < 1
            else np.tile(counts, (rows, 1))
        )
        times = np.zeros(kept.shape)
        if design.rho:
            times[kept >= rho] = shares(kept[kept >= rho], design.rho, rng)
        return np.stack([kept, times], axis=1)

    kept, times = per_replicate(draw, key, span).transpose(1, 0, 2)
    head, owners = head_size(rho - 1, Window()), np.arange(size)[:, None]
    low = (kept > 0) & (kept <= head) & (kept < rho)
    classes = np.bincount((owners * head + kept.astype(np.int64) - 1)[low], minlength=size * head).reshape(size, head)

    def in_order(values: Floats, chosen: Any) -> tuple[Floats, Ints]:
        ordered = np.sort(np.where(chosen, values, np.inf), axis=1)
        return ordered[ordered < np.inf], chosen.sum(1)

    large, sizes = in_order(kept, (kept > head) & (kept < rho))
    blocks = [Blocks.of(Counts(np.ones(large.size), large), sizes)]
    late, sizes = in_order(times, kept >= rho)
    if design.rho and design.periods:
        cell = np.repeat(owners, sizes) * design.periods + np.minimum(late * design.periods, design.periods - 1) // 1
        cell, species = np.unique(cell.astype(np.int64), return_counts=True)
        start = cell % design.periods / design.periods
        term = Periods(species.astype(float), start, start + 1 / design.periods, design.rho)
        blocks.append(Blocks.of(term, np.bincount(cell // design.periods, minlength=size)))
    elif design.rho:
        exact = Times(np.ones(late.size), np.log(late), np.full(late.size, float(rho)), reach_of(rho))
        blocks.append(Blocks.of(exact, sizes))
    return Batch(Classes(classes.astype(float), head), tuple(blocks), (kept > 0).sum(1).astype(float))


def species_counts(sample: Frequencies, most: float) -> Ints:
    sample.require_closed("what a design would have recorded")
    if sample.species > MOST_SPECIES or most > 1:
        limit = f"more than {MOST_SPECIES:,} species" if most <= 1 else "an effort above the sample's own"
        raise InputError(f"A study of an observed sample cannot take {limit}. Study its fit or its posterior instead.")
    return np.repeat(sample.counts, sample.frequencies)
