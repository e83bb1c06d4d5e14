"""Good–Turing frequencies and sample coverage."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import comb

from mppp.classical.intervals import normal_score
from mppp.classical.sample_sets import TOO_SMALL, gather_one
from mppp.classical.separate_samples import Bootstrap, Study
from mppp.classical.tallies import Tallies
from mppp.data import InputError
from mppp.data.checks import Floats, whole_number
from mppp.data.result_tables import tidy


def good_turing(data: Any, *, improved: bool = True, level: float = 0.95) -> pd.DataFrame:
    """The mean true frequency of the species that were seen r times, for r = 0 and each count in the sample.

    The original formula is (r + 1)fᵣ₊₁/(n fᵣ) (Good 1953). The improved one is
    (r + 1)fᵣ₊₁/((n − r)fᵣ + (r + 1)fᵣ₊₁) (Chiu et al. 2014). Both take f₀ from Chao1.

    Returns:
        The columns count, species, estimate, se, lower, upper, total and note. `total` is species × estimate, so at
        count 0 it is the coverage deficit. For incidence data, an estimate is a chance per sampling unit.
    """
    _, tallies = gather_one(data, "A Good–Turing frequency")
    z, n = normal_score(level), tallies.size[0]
    r, species = np.append(0, tallies.counts), np.append(tallies.unseen, tallies.weights)
    following = np.append(np.where(np.diff(r) == 1, species[1:], np.nan), np.nan)
    following[species == 0] = np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = (r + 1) * following / (species * (n - r if improved else n))
        # The variance of log(fᵣ₊₁/fᵣ) for Poisson frequencies. Through Chao1, f₁/f̂₀ is proportional to f₂/f₁.
        spread = np.sqrt(1 / following + 1 / species)
        spread[0] = np.sqrt(1 / following[0] + 1 / max(tallies.f(2)[0], 1))

    def chance(value: Floats) -> Floats:
        return value / (1 + value) if improved else np.minimum(value, 1)

    estimate = chance(ratio)
    note = np.where(np.isnan(ratio), "No species has the next count, which the formula needs.", "").astype(object)
    if species[0] == 0:
        note[0] = TOO_SMALL if n == 1 else "No species is estimated to be missing."
    return tidy(
        {
            "count": r.astype(np.int64),
            "species": species,
            "estimate": estimate,
            "se": spread * estimate * (1 - estimate if improved else 1),
            "lower": chance(ratio * np.exp(-z * spread)),
            "upper": chance(ratio * np.exp(z * spread)),
            "total": species * estimate,
            "note": note,
        }
    )


def coverage(
    data: Any, order: Any = 1, *, improved: bool = True, bootstrap: int = 200, seed: Any = 0, level: float = 0.95
) -> pd.DataFrame:
    """The sample coverage of order r: the share of Σ pʳ that belongs to the species seen (Chao et al. 2015).

    The deficit is fᵣ/Σ C(x, r), which at order 1 is Turing's f₁/n. The improved estimate multiplies it by
    [(n − r)fᵣ/((n − r)fᵣ + (r + 1)fᵣ₊₁)]ʳ.

    Returns:
        The columns order, coverage, se, lower, upper and note.
    """
    study, resampled = Study(data, "Sample coverage"), Bootstrap(bootstrap, seed, level)
    wanted = [whole_number(each, "order") for each in np.ravel(order).tolist()]
    if not wanted:
        raise InputError("order is empty. Give one or more, such as [1, 2].")

    def statistic(species: Tallies, _: Tallies) -> Floats:
        return 1 - np.column_stack([deficit(species, r, improved) for r in wanted])

    estimate = study.value(statistic)
    note = study.notes(estimate, "No species was seen as many times as this order.")
    columns = resampled.columns(estimate, study.se(statistic, resampled), note, most=1)
    return study.samples.table({"order": wanted}, {"coverage": estimate} | columns)


def deficit(tallies: Tallies, r: int, improved: bool = True) -> Floats:
    """One minus the coverage of order r."""
    if r == 1 and improved:
        return np.where(tallies.size > 1, tallies.deficit, np.nan)
    share = tallies.f(r) / tallies.sum(comb(tallies.counts, r))
    return share * still_missed(tallies, r) if improved else share


def still_missed(tallies: Tallies, r: int) -> Floats:
    """The improved estimate's factor at r ≥ 2, with 1 for an fᵣ₊₁ of 0 as in Chao et al.'s (2015) example."""
    stay = np.maximum(tallies.size - r, 0) * tallies.f(r)
    return (stay / (stay + (r + 1) * np.maximum(tallies.f(r + 1), 1))) ** r
