"""Whether the models' intervals hold on incidences: python -m tests.benchmarks.incidence_intervals

Assemblages are simulated species by species, with none of the likelihood's own code. Real surveys then show what the
same intervals are worth where units are not independent.
"""

import warnings

import numpy as np
import pandas as pd

import mppp
from tests import shared

REPLICATES = 100
ASSEMBLAGES = {
    # The rates per unit of about 150 species, and the true parameter that sets their spread.
    "ldr1": (lambda rng, species: rng.gamma(0.7, 0.3, species), "c", 1 / 1.7),
    "lognormal": (lambda rng, species: rng.lognormal(-2.5, 1.5, species), "sigma", 1.5),
}


def holds(row, truth):
    return row["lower"] <= truth <= row["upper"]


def trial(family, units, rng):
    draw_rates, parameter, true_value = ASSEMBLAGES[family]
    rates = draw_rates(rng, species := rng.poisson(150))
    chances = -np.expm1(-rates)
    counts = rng.binomial(units, chances)
    sample = mppp.Incidence.from_counts(counts, units)
    fit, posterior = mppp.fit(sample, family), mppp.posterior(sample, family, method="laplace", seed=rng)
    return {
        "profile of the spread": holds(fit.profile().loc[parameter], true_value),
        "bootstrap of richness": holds(fit.bootstrap(399, rng).hill(0).iloc[0], species),
        "posterior of richness": holds(posterior.hill(0).iloc[0], species),
        "posterior of new species": holds(
            posterior.new_species(3 * units).iloc[0], np.count_nonzero(rng.binomial(2 * units, chances[counts == 0]))
        ),
        "Pearson's test passes at 5%": fit.goodness_of_fit().p_value > 0.05,
    }


def on_real_surveys():
    def covers(case):
        posterior = mppp.posterior(case.data, method="laplace", draws=100)
        return holds(posterior.new_species(case.effort * case.data.units).iloc[0], case.truth - case.data.species)

    cases = shared.unit_cases()
    cases = cases[[sample.units <= 64 for sample in cases.data]][::3]
    return (
        cases.assign(covered=[covers(case) for case in cases.itertuples()])
        .groupby("ordered")
        .covered.agg(["mean", "size"])
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", mppp.MpppWarning)
    rng = np.random.default_rng(0)
    shares = {
        (family, units): pd.DataFrame(trial(family, units, rng) for _ in range(REPLICATES)).mean()
        for family in ASSEMBLAGES
        for units in (10, 60)
    }
    print(pd.DataFrame(shares).round(3))
    print(
        "\nLDR1's posterior of new species, in a third of the real cases of up to 64 units:",
        on_real_surveys().round(3),
        sep="\n",
    )
