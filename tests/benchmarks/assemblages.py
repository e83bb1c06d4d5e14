"""Samples from assemblages whose diversity is known: real samples taken as wholes, and simulated ones."""

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

import mppp
from tests import shared

SIMULATED = {
    # The relative abundances of each assemblage, and whether it has a long tail of very rare species.
    "even, 200": (lambda rng: np.ones(200), False),
    "broken stick, 200": (lambda rng: rng.exponential(size=200), False),
    "gamma 0.3, 1,000": (lambda rng: rng.gamma(0.3, size=1000), False),
    "lognormal 1, 300": (lambda rng: rng.lognormal(0, 1, 300), False),
    "lognormal 1, 5,000": (lambda rng: rng.lognormal(0, 1, 5000), False),
    "lognormal 2, 2,000": (lambda rng: rng.lognormal(0, 2, 2000), False),
    "Zipf 1, 1,000": (lambda rng: 1 / (np.arange(1000) + 3), False),
    "log-series 50": (lambda rng: rng.gamma(50 / 2000, size=2000), True),
    "log-series 500": (lambda rng: rng.gamma(500 / 20_000, size=20_000), True),
    "lognormal 3, 50,000": (lambda rng: rng.lognormal(0, 3, 50_000), True),
    "Zipf 1.2, 200,000": (lambda rng: (np.arange(200_000) + 10.0) ** -1.2, True),
    "Zipf 1.6, 200,000": (lambda rng: (np.arange(200_000) + 50.0) ** -1.6, True),
}


def hill(sizes, species, q):
    """The Hill number of so many `species` of each of these `sizes`."""
    shares = sizes / (sizes @ species)
    if q == 1:
        return np.exp(-xlogy(shares, shares) @ species)
    return (np.where(shares > 0, shares**q, 0) @ species) ** (1 / (1 - q))


def poisson_sample(rates, species, rng):
    """A sample from so many `species` at each rate, and its true coverage. None if it has under 20 individuals."""
    many = species > 1000
    single_rates = np.repeat(rates[~many], species[~many])
    counts = rng.poisson(single_rates)
    table, missed = np.bincount(counts, minlength=1000), single_rates[counts == 0].sum()
    k = np.arange(1000)
    for rate, size in zip(rates[many], species[many], strict=True):
        found = rng.multinomial(size, np.exp(k * np.log(rate) - rate - gammaln(k + 1)) * (1 - 1e-12))
        table[:1000] += found
        missed += rate * found[0]
    if table @ np.arange(table.size) < 20:
        return None
    return mppp.Frequencies({int(k): table[k] for k in np.flatnonzero(table) if k}), 1 - missed / (rates @ species)


def _cases(name, rates, species, orders, replicates, rng, **columns):
    truth = [hill(rates, species, q) for q in orders]
    for drawn in filter(None, (poisson_sample(rates, species, rng) for _ in range(replicates))):
        yield {"whole": name, "data": drawn[0], "coverage": drawn[1], "truth": truth, **columns}


def real_cases(orders, replicates=10, seed=0):
    """Poisson samples at a tenth and a hundredth of each real sample that has all its counts."""
    rng, rows = np.random.default_rng(seed), []
    for file in sorted(shared.path("data/frequencies").glob("*.csv")):
        if (whole := shared.frequencies(file.stem)).open_from is None:
            for share in (0.1, 0.01):
                rows += _cases(file.stem, share * whole.counts, whole.frequencies, orders, replicates, rng, kind="real")
    return pd.DataFrame(rows)


def lake_cases(orders, seed=0):
    """The same, once, of each sample of the lake survey."""
    rng, rows, lake = np.random.default_rng(seed), [], mppp.read(shared.path("data/surveys/lake_otus.csv"))
    for name in lake.names:
        for share in (0.1, 0.01):
            rows += _cases(name, share * lake[name].counts, lake[name].frequencies, orders, 1, rng, kind="lake")
    return pd.DataFrame(rows)


def simulated_cases(orders, replicates=10, seed=0):
    """Samples of 100 to 10,000 individuals. Each has a new assemblage."""
    rng, rows = np.random.default_rng(seed), []
    for name, (draw, long_tailed) in SIMULATED.items():
        for individuals in np.repeat([100, 300, 1000, 3000, 10_000], replicates):
            sizes, kind = draw(rng), "long-tailed" if long_tailed else "finite"
            rates = sizes * individuals / sizes.sum()
            rows += _cases(name, rates, np.ones(sizes.size, int), orders, 1, rng, kind=kind)
    return pd.DataFrame(rows)
