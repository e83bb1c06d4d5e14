"""The table of the complete rank-abundance or rank-incidence distribution of Chao et al. (2015)."""

from typing import Any

import numpy as np
import pandas as pd

from mppp.classical.alpha_diversity.rank_model import GeometricTail, adjusted_probability, fit_adjustment, fit_tail
from mppp.classical.inputs.sample_set import SIZE_ONE_NOTE, gather_one
from mppp.classical.resampling.assemblages import Assemblage
from mppp.classical.resampling.bootstrap_errors import BootstrapOptions, standard_error
from mppp.classical.resampling.new_samples import (
    MAX_SPECIES_DRAWN_SINGLY,
    batch_sizes,
    draw_counts,
    numbers_per_replicate,
    resample,
)
from mppp.classical.tallies import Tallies
from mppp.data import Frequencies, Incidence, UndeterminedError
from mppp.data.checks import Floats, random_generator, whole_number
from mppp.data.results.progress import progress
from mppp.data.results.result_tables import tidy

_TAIL_BLOCKS = 100
_UNSEEN_NOTE = "Not detected. Such a species has no identity from one sample to the next, and so no interval."


def ranks(
    data: Any, *, bootstrap: int = 200, seed: Any = 0, level: float = 0.95, max_rows: int = 100_000
) -> pd.DataFrame:
    """The relative abundance of every species, seen or not, from the most common down.

    A species seen x times gets (x/n)(1 − λ exp(−θx)), and the f̂₀ unseen ones a geometric series αβⁱ. The four
    parameters reproduce the coverages of orders 1 and 2, and are in the table's `attrs`. For incidence data, the
    estimates are chances per sampling unit.

    Args:
        bootstrap: the number of replicates for the percentile intervals, or 0 for none.
        max_rows: with more species than this, those of equal count share a row, and the unseen share 100 rows.

    Returns:
        The columns rank, name (if the species have names), species (how many the row stands for), count, observed,
        estimate, se, lower, upper and note.
    """
    sample, tallies = gather_one(data, "A rank-abundance distribution")
    options = BootstrapOptions(bootstrap, seed, level)
    n = tallies.size[0]
    if n == 1:
        raise UndeterminedError(SIZE_ONE_NOTE)
    lambda_, theta = fit_adjustment(tallies)
    estimate = adjusted_probability(tallies.counts, n, lambda_, theta)
    tail = fit_tail(tallies)

    columns = {
        "species": sample.frequencies,
        "count": sample.counts,
        "observed": tallies.counts / n,
        "estimate": estimate,
    }
    if options.replicates:
        columns |= _percentile_intervals(_bootstrap_estimates(tallies, estimate, tail, options), level)
    detected = pd.DataFrame(columns)
    detected["note"] = np.where(detected.isna().any(axis=1), "Too few bootstrap samples hold this species.", "")

    row_per_species = sample.species + tail.species <= whole_number(max_rows, "max_rows")
    if row_per_species:
        detected = _expand_to_species(detected, sample)
    table = detected
    if tail.species:
        max_blocks = tail.species if row_per_species else _TAIL_BLOCKS
        unseen = _unseen_rows(tail, max_blocks, _UNSEEN_NOTE if options.replicates else "")
        table = pd.concat([detected, unseen.filter(detected.columns)])

    table = table.sort_values(["estimate", "count"], ascending=False, kind="stable", ignore_index=True)
    table.insert(0, "rank", table["species"].cumsum() - table["species"] + 1)
    table = tidy(table)
    table.attrs = {"lambda": float(lambda_[0]), "theta": float(theta[0]), "alpha": tail.alpha, "beta": tail.beta}
    return table


def _expand_to_species(by_count: pd.DataFrame, sample: Frequencies | Incidence) -> pd.DataFrame:
    """A table with a row per species, and its name if it has one, from a table with a row per distinct count."""
    counts = np.repeat(sample.counts, sample.frequencies) if sample.abundances is None else sample.abundances
    table = by_count.iloc[np.searchsorted(sample.counts, counts)].assign(species=1)
    if sample.labels is not None:
        table.insert(0, "name", sample.labels)
    return table


def _unseen_rows(tail: GeometricTail, max_blocks: int, note: str) -> pd.DataFrame:
    probabilities, species = tail.blocks(max_blocks)
    return pd.DataFrame(
        {"name": "", "species": species, "count": 0, "observed": 0.0, "estimate": probabilities, "note": note}
    )


def _bootstrap_estimates(sample: Tallies, detected: Floats, tail: GeometricTail, options: BootstrapOptions) -> Floats:
    """The estimates from new samples of the fitted distribution, whose seen species have the probabilities `detected`.

    There is a row per replicate, and a column for one species of each count. It is NaN where that is not detected.
    """
    rng = random_generator(options.seed)
    n, incidence = int(sample.size[0]), sample.incidence
    frequencies = sample.weights.astype(np.int64)
    drawn_singly = frequencies.sum() + tail.species <= MAX_SPECIES_DRAWN_SINGLY
    unseen_probabilities, unseen_species = tail.blocks(tail.species if drawn_singly else _TAIL_BLOCKS)
    assemblage = Assemblage(
        np.append(detected, unseen_probabilities), np.append(frequencies, unseen_species), n, incidence
    )
    estimates = []
    with progress("Bootstrap", options.replicates) as advance:
        for batch_size in batch_sizes(options.replicates, numbers_per_replicate(assemblage)):
            if drawn_singly:
                probabilities = np.repeat(assemblage.probabilities, assemblage.species)
                all_counts = draw_counts(probabilities, n, incidence, batch_size, rng)
                counts = all_counts[:, frequencies.cumsum() - 1]
                replicates = Tallies.of_matrix(all_counts, n, incidence)
            else:
                # Among so many species, one's own count hardly bears on λ and θ, and is drawn apart.
                counts = rng.binomial(n, detected, (batch_size, len(detected)))
                replicates = resample(assemblage, batch_size, rng)
            lambda_, theta = fit_adjustment(replicates)
            adjusted = adjusted_probability(counts, n, lambda_[:, None], theta[:, None])
            estimates.append(np.where(counts > 0, adjusted, np.nan))
            advance(batch_size)
    return np.vstack(estimates)


def _percentile_intervals(replicates: Floats, level: float) -> dict[str, Any]:
    """The columns se, lower and upper, from the replicates that are defined."""
    se = standard_error(replicates)
    limits = np.full((2, len(se)), np.nan)
    defined = ~np.isnan(se)
    limits[:, defined] = np.nanquantile(replicates[:, defined], [(1 - level) / 2, (1 + level) / 2], axis=0)
    return {"se": se, "lower": limits[0], "upper": limits[1]}
