"""The further sampling that is expected to find a given share of the estimated richness."""

from typing import Any

import numpy as np
import pandas as pd

from mppp.classical.curves.coverage_by_size import discovery_rate
from mppp.classical.curves.curve_grids import checked_numbers
from mppp.classical.resampling.bootstrap_errors import BootstrapOptions
from mppp.classical.resampling.separate_samples import SeparateSamples
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats


def effort_needed(
    data: Any, share: Any = (0.9, 0.95, 0.99), *, bootstrap: int = 200, seed: Any = 0, level: float = 0.95
) -> pd.DataFrame:
    """How many more individuals, or sampling units, are expected to bring the list to a share of Chao1 or Chao2.

    This inverts the extrapolation of `curve`. Chao1 is a lower bound on richness, so this is one on the effort.

    Returns:
        The columns share, species (that share of the estimate), extra, se, lower, upper and note.
    """
    samples = SeparateSamples(data, "The effort needed")
    options = BootstrapOptions(bootstrap, seed, level)
    shares = checked_numbers(share, "share", "between 0 and 1, such as 0.95", lambda g: (g > 0) & (g <= 1))

    def statistic(species: Tallies, _: Tallies) -> Floats:
        return _extra_size(species, shares)

    extra = samples.evaluate(statistic)
    chao1 = samples.species.species + samples.species.unseen
    columns = {"species": shares * chao1[:, None], "extra": extra}
    columns |= options.interval_columns(extra, samples.bootstrap_se(statistic, options), samples.notes(extra))
    return samples.sample_set.result_table({"share": shares}, columns)


def _extra_size(tallies: Tallies, shares: Floats) -> Floats:
    """The further draws that are expected to find each share g of Chao1, Ŝ, or 0 if the sample already has it.

    They number log[f̂₀/((1 − g)Ŝ)] over the `discovery_rate`.
    """
    unseen = tallies.unseen[:, None]
    target_unseen = (1 - shares) * (tallies.species[:, None] + unseen)
    with np.errstate(divide="ignore", invalid="ignore"):
        extra = np.where(unseen > target_unseen, np.log(unseen / target_unseen) / discovery_rate(tallies)[:, None], 0)
    return np.where(tallies.size[:, None] > 1, extra, np.nan)
