"""The planner's error against surveys of fixed assemblages: python -m tests.benchmarks.own_assemblage

Assemblages and surveys are simulated species by species. The estimates use LDR1's gamma posteriors in closed form, and
none of the planner's code.
"""

import numpy as np
import pandas as pd
from scipy.special import digamma

import mppp

TARGETS = ["esac_10", "richness", "hill_1", "hill_2"]


def gamma_model(species, shape, scale):
    """LDR1, for Poisson(species) species with Gamma(shape, scale) rates."""
    c = 1 / (1 + shape)
    return mppp.LDR1(a=species * shape * scale * (1 + scale) ** -(1 + shape), b=c / scale, c=c)


def survey(rates, rho, effort, rng):
    """The sample, and each seen species' sightings with the effort in which they were made."""
    counts = rng.poisson(rates * effort)
    counts = counts[counts > 0]
    if rho == np.inf:
        return mppp.Frequencies.from_abundances(counts, effort), counts, np.full(counts.size, effort)
    rare, times = counts[counts < rho], effort * rng.beta(rho, counts[counts >= rho] + 1 - rho)
    table = dict(zip(*np.unique(rare, return_counts=True), strict=True))
    sample = mppp.Appearances(table, times, rho, effort, resolution=0)
    return sample, np.append(rare, np.full(times.size, rho)), np.append(np.full(rare.size, effort), times)


def targets_from(species, missed_at_10, total, total_log, total_square):
    return np.array([species - missed_at_10, species, total * np.exp(-total_log / total), total**2 / total_square])


def true_targets(rates):
    return targets_from(rates.size, np.exp(-10 * rates).sum(), rates.sum(), rates @ np.log(rates), rates @ rates)


def estimated_targets(fit, sightings, exposures, effort):
    """Each species has a Gamma(shape + sightings, rate + exposure) rate, and so do the unseen with no sightings."""
    c = max(fit["c"], 1e-7)
    shape, rate = 1 / c - 1, fit["b"] / c
    species = np.append(np.ones(sightings.size), fit["a"] * (rate + effort) / shape)
    a, b = shape + np.append(sightings, 0), rate + np.append(exposures, effort)
    sums = [np.ones(a.size), (b / (b + 10)) ** a, a / b, a / b * (digamma(a + 1) - np.log(b)), a * (a + 1) / b**2]
    return targets_from(*(np.array(sums) @ species)) * [1, 1 if c < 1 else np.inf, 1, 1]


def simulated_errors(species, shape, scale, rho, effort, assemblages, surveys, seed=0):
    """Root mean squared relative errors over so many surveys of each of so many assemblages."""
    rng = np.random.default_rng(seed)
    all_rates = [rng.gamma(shape, scale, rng.poisson(species)) for _ in range(assemblages)]
    made = [(rates, *survey(rates, rho, effort, rng)) for rates in all_rates for _ in range(surveys)]
    fits = mppp.fit_many([sample for _, sample, *_ in made]).to_dict("records")
    errors = [
        estimated_targets(fit, *recorded, effort) / true_targets(rates) - 1
        for fit, (rates, _, *recorded) in zip(fits, made, strict=True)
    ]
    return np.sqrt(np.mean(np.square(errors), axis=0))


def planned_errors(model, rho, effort):
    terms = {"cost_per_record": 0, "cost_per_effort": 1, "budget": effort, "rho": rho}
    return pd.DataFrame(mppp.design.plan(model, target=target, **terms).best for target in TARGETS)


if __name__ == "__main__":
    rows = []
    for species, rho, effort in [(n, rho, t) for n in (100, 1000) for rho in (1, 3, np.inf) for t in (1, 5)]:
        model = gamma_model(species, 1.5, 3)
        simulated, planned = simulated_errors(species, 1.5, 3, rho, effort, 200, 10), planned_errors(model, rho, effort)
        studied = mppp.design.study(model, rho, effort, target=TARGETS, replicates=2000)["assemblage_error"]
        ratios = {"plan": planned["error"], "study": studied, "process": planned["process_error"]}
        table = {name: np.array(errors, float) / simulated for name, errors in ratios.items()}
        rows.append(
            pd.DataFrame(
                {"species": species, "rho": rho, "effort": effort, "target": TARGETS, "simulated": simulated} | table
            )
        )
    print("Each error over the simulated one", pd.concat(rows).round(3).to_string(index=False), sep="\n")
