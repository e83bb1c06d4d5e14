"""Maximum likelihood for many samples at once."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from mppp.classical.tallies import Tallies
from mppp.data import Frequencies, MpppError, Survey
from mppp.data.checks import Floats, Ints
from mppp.data.result_tables import Columns, stack_tables
from mppp.inference import quantities
from mppp.inference.batch import Batch
from mppp.inference.engine import Engine
from mppp.inference.likelihood import Likelihood, Window, as_data, require_informative
from mppp.inference.outlook import is_counted
from mppp.inference.samples import Samples, tabulate
from mppp.inference.search import boundaries, fitted, freedom, log_likelihoods, maximise
from mppp.models.families import Family, as_family


def fit_many(
    samples: Any,
    family: str | Family = "ldr1",
    *,
    min_count: int = 1,
    max_count: int | None = None,
    device: Any = None,
    executor: Any = None,
    chunk: int | None = None,
    checkpoint: Any = None,
) -> pd.DataFrame:
    """Fit one family to each of many samples, with the results of `fit` in a row per sample.

    A sample that cannot be fitted has its reason in `note`, and the others go on.

    Args:
        samples: a `Survey`, or a list or dictionary of samples.
        device: "cpu", "gpu", one by number such as "gpu:1", or JAX devices. By default, all of JAX's.
        executor: a Dask client, or any executor of `concurrent.futures`, to run the chunks.
        chunk: the most samples in one piece of work. It changes speed and memory, and never a result.
        checkpoint: a folder in which finished chunks are kept. Run again with it, the call does only what is left.
    """
    family, counts = as_family(family), Frequencies({1: 1})
    window = Window.of(counts, min_count, max_count)
    job = {"work": "fit", "family": family.family, "min_count": window.least, "max_count": window.most}
    work = partial(_fit_chunk, family, window, window.suiting(family, counts))
    return tabulate(work, Samples.of(samples), Engine(device, executor, chunk), checkpoint, job).set_index("sample")


def _fit_chunk(family: Family, asked: Window, usual: Window, samples: Samples) -> Columns:
    tables, order = [], []
    plain, owners, counts, species, effort = _plain_counts(samples)
    inside, size = usual.holds(counts), len(samples.names)
    total, lowest = (np.bincount(owners, species * chosen, size) for chosen in (inside, counts == usual.least))
    plain &= (total >= 2) & (lowest < total)
    if (rows := np.flatnonzero(plain)).size:
        used = inside & plain[owners]
        batch = Batch.of_counts((np.cumsum(plain) - 1)[owners[used]], counts[used], species[used], rows.size, usual)
        seen, trusted = (np.bincount(owners, species * chosen, size)[rows] for chosen in (True, counts >= usual.least))
        tables.append(_table(family, batch, usual, seen, trusted, effort[rows]))
        order += rows.tolist()
    for rows, table in _fit_others(family, asked, samples, np.flatnonzero(~plain)):
        tables.append(table)
        order += rows.tolist()
    back = np.argsort(order).tolist()
    columns = {name: [values[i] for i in back] for name, values in stack_tables(tables).items()}
    return columns | {"sample": list(samples.names)}


def _plain_counts(samples: Samples) -> tuple[Any, Ints, Ints, Floats, Floats]:
    """Which samples are complete counts, their (sample, count, species) triples, and each sample's effort."""
    source, size = samples.source, len(samples.names)
    if isinstance(source, Survey):
        owners = np.repeat(np.arange(size), np.diff(source.table.indptr))
        tallies = Tallies.of_species(owners, source.table.data, np.zeros(size), incidence=False)
        triples = tallies.rows, tallies.counts.astype(np.int64), tallies.weights
        return np.full(size, source.units is None), *triples, np.full(size, source.effort)
    plain = np.array([is_counted(each) for each in source])
    found: list[Any] = [each for each, kept in zip(source, plain, strict=True) if kept]
    owners = np.repeat(np.flatnonzero(plain), [each.counts.size for each in found])
    counts, species = (
        np.concatenate([np.zeros(0, int), *(getattr(each, name) for each in found)])
        for name in ("counts", "frequencies")
    )
    return plain, owners, counts, species.astype(float), np.array([getattr(each, "effort", 1.0) for each in source])


def _fit_others(family: Family, asked: Window, samples: Samples, rows: Ints) -> Iterator[tuple[Ints, Columns]]:
    """Samples of other types, in groups whose likelihoods have one form, and those that cannot be fitted."""
    groups = defaultdict(list)
    for row in rows.tolist():
        try:
            data = as_data(samples.sample(row))
            window = Window.of(data, *asked).suiting(family, data)
            require_informative(data, window, likelihood := Likelihood.of(data, window))
        except MpppError as error:
            yield np.array([row]), {"sample": [None], "note": [str(error)]}
        else:
            sizes = (row, data.species, quantities.counted(data, window), data.effort)
            groups[jax.tree.structure(likelihood), window].append((likelihood, sizes))
    for (_, window), members in groups.items():
        places, *columns = np.array([sizes for _, sizes in members]).T
        yield places.astype(int), _table(family, Batch.of([each for each, _ in members]), window, *columns)


def _table(family: Family, batch: Batch, window: Window, seen: Any, trusted: Any, effort: Floats) -> Columns:
    optima = maximise(family, batch)
    models, value = fitted(family, batch, optima, effort), log_likelihoods(family, batch, optima)
    results = models._params() | {"log_likelihood": value, "aic": 2 * (freedom(family, optima) - value)}
    results["richness"] = trusted + quantities.uncounted(models, window)
    if window.most is None:
        results["hill_1"], results["hill_2"] = quantities.hill(models, np.array([1.0, 2.0])).T
    good = optima.converged
    return (
        {"sample": [None] * good.size, "species": seen.astype(np.int64).tolist()}
        | {name: np.where(good, column, np.array(None)).tolist() for name, column in results.items()}
        | {
            "converged": good.tolist(),
            "at_boundary": [", ".join(faces) for faces in boundaries(family, batch, models, optima.x)],
        }
        | {"note": np.where(good, "", "The fit did not converge. Try a simpler family or a count window.").tolist()}
    )
