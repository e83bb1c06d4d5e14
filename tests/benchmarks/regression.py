"""The checks of `hierarchical`: python -m tests.benchmarks.regression [thinning|splits|forecasts|calibration|speed ...]

The smooth family's knots were chosen on global_patterns, wetland_soils, warmed_soils and diet_swap. All that is
reported here is of the lake and the stool samples, or simulated.
"""

import sys
import time
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from jax.scipy.special import gammaln
from scipy.stats import kstest

import mppp
from examples import numpyro_regression
from mppp.inference.bayes.multilevel.design import Design
from mppp.inference.bayes.multilevel.sample_likelihoods import models_from_prior
from mppp.inference.bayes.priors import Prior
from mppp.models.families import as_family, over_range
from tests.benchmarks.groups import surveys

SHORT = {"chains": 2, "draws": 400, "warmup": 250}
FAMILIES = ("smooth", "ldr1")


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mppp.MpppWarning)
        return mppp.hierarchical(*arguments, **options)


def deep_samples(size=60):
    (lake,), (first, second) = surveys().values()
    tables = {"lake": lake, "stool, first person": first, "stool, second person": second}
    return {name: table[table.sum(1) > 20_000][:size] for name, table in tables.items()}


def against(first, second, family, **options):
    groups = {"group": np.repeat(["a", "b"], [len(first), len(second)])}
    return quietly([*first, *second], groups, family, by="group", **SHORT | options)


def ratio_of(result, target="species"):
    return result.contrast("group", target=target).iloc[0]


def shown(row):
    return f"{row['median']:.2f} ({row['lower']:.2f} to {row['upper']:.2f}){'*' * ('from depth' in row['note'])}"


def thinning():
    """Samples against themselves thinned to 3%, and against that after each lost 30% of its species at random.

    The copies' effort is the reads that they would have had, so that the true ratio is 0.7 at every effort.
    """
    rows = []
    for name, deep in deep_samples().items():
        rng = np.random.default_rng(0)
        thin = rng.binomial(deep, 0.03)
        poorer, efforts = thin * (rng.random(thin.shape) < 0.7), np.append(deep.sum(1), thin.sum(1))
        for family in FAMILIES:
            same, loss = against(deep, thin, family), against(deep, poorer, family, effort=efforts)
            targets = {"species": "species", "at the whole depth": f"esac_{np.median(deep.sum(1)):.0f}"}
            row = {key: shown(ratio_of(same, each)) for key, each in (targets | {"hill_1": "hill_1"}).items()}
            warned = any("goes with depth" in each for each in same.warnings)
            rows.append({"samples": name, "family": family} | row | {"warned": warned, "loss": shown(ratio_of(loss))})
    return pd.DataFrame(rows)


def splits(count=20, size=15):
    """Other samples in each group, and one group thinned to a twentieth. Nothing truly differs."""
    rows = []
    for name, deep in deep_samples(200).items():
        for seed in range(count):
            rng = np.random.default_rng(seed)
            first, second = np.split(deep[rng.choice(len(deep), 2 * size, replace=False)], 2)
            row = ratio_of(against(first, rng.binomial(second, 0.05), "smooth", draws=200, warmup=150))
            rows.append({"samples": name, "ratio": row["median"], "false": not row["lower"] < 1 < row["upper"]})
    return pd.DataFrame(rows).groupby("samples").agg({"ratio": "median", "false": ["sum", "size"]})


def forecasts():
    """From thinned samples, the species of the whole ones."""
    rows = []
    for name, deep in deep_samples(40).items():
        for multiple in (10, 100):
            thin = np.random.default_rng(0).binomial(deep, 1 / multiple)
            seen, truth = (thin > 0).sum(1), (deep > 0).sum(1)
            found = {
                family: quietly(list(thin), family=family, **SHORT).new_species(multiple, unit="multiples")
                for family in FAMILIES
            }
            limits = {family: each[["median", "lower", "upper"]].to_numpy().T + seen for family, each in found.items()}
            alone = mppp.forecast(list(thin), multiple)
            limits["forecast, each alone"] = alone[["species", "lower", "upper"]].to_numpy(float).T
            for method, (estimate, lower, upper) in limits.items():
                scores = {
                    "error": np.abs(np.log(estimate / truth)).mean(),
                    "held": np.mean((lower <= truth) & (truth <= upper)),
                }
                rows.append({"samples": name, "multiple": multiple, "method": method} | scores)
    return pd.DataFrame(rows).groupby(["multiple", "method"])[["error", "held"]].agg(["mean", "min", "max"]).round(3)


def ranks(family, size, draws=100, warmup=150):
    """Simulation-based calibration (Talts et al. 2018): the share of the draws that are below each true value.

    There are twelve samples of unequal effort from four subjects, and one covariate. The priors are narrowed to samples
    that can be simulated. The count window makes the model's grid the same whatever the counts.
    """
    efforts, window = np.tile([1.0, 3.0, 10.0], 4), {"min_count": 1, "max_count": 30}
    sheet = pd.DataFrame({"x": np.tile(["a", "b"], 6), "subject": np.repeat(list("pqrs"), 3)})
    model = {"by": "x", "random": "subject", "effort": efforts}
    design = Design.of([[1, 2]] * 12, sheet, *model.values(), *window.values())
    priors = {"species": dist.LogNormal(np.log(100), 0.3)} | (
        {"b": dist.LogNormal(-1.0, 0.7)} if family == "ldr1" else {}
    )
    prior = Prior.of(over_range(as_family(family), design.rate_range), priors, design.common_effort)
    priors |= {"effects": dist.Normal(0.0, 0.3), "spread": dist.HalfNormal(0.3)}
    rows, d, k = [], len(prior.names), np.arange(1, 31)
    for seed in range(size):
        rng = np.random.default_rng(seed)
        average = [rng.normal(float(each.loc), float(each.scale)) for each in prior.distributions.values()]
        effect, spreads = rng.normal(0, 0.3, d), np.abs(rng.normal(0, 0.3, (2, d)))
        root = np.asarray(dist.LKJCholesky(d, 2.0).sample(jax.random.key(seed)), float)
        own, shared = (
            rng.normal(size=(n, d)) @ (spread[:, None] * root).T for n, spread in zip((12, 4), spreads, strict=True)
        )
        y = average + design.terms.matrix[:, 1:] * effect + own + np.repeat(shared, 3, axis=0)
        means = models_from_prior(prior, y[:, None]).expected_frequencies(k, efforts[:, None])
        # A species outside the window keeps a sample from being empty, and changes nothing.
        samples = [mppp.Frequencies(dict(zip(k, row, strict=True)) | {40: 1}) for row in rng.poisson(means)]
        result = quietly(
            samples, sheet, family, priors=priors, seed=seed, draws=draws, warmup=warmup, **model, **window
        )
        found, last = result._draws, prior.names[-1]
        truths = {f"effect on {name}": (found.coefficients[:, 1, i], effect[i]) for i, name in enumerate(prior.names)}
        truths |= {
            f"mean of {name}": (found.coefficients[:, 0, i], average[i]) for i, name in enumerate(prior.names[:-1])
        }
        truths |= {f"spread of {name}": (found.spreads[:, 0, i], spreads[0, i]) for i, name in enumerate(prior.names)}
        truths[f"subjects' spread of {last}"] = found.spreads[:, 1, -1], spreads[1, -1]
        truths[f"a subject's effect on {last}"] = found.random_effects[0][:, 0, -1], shared[0, -1]
        truths["a correlation"] = found.correlation[:, 0, -1], root[0] @ root[-1]
        truths[f"a sample's {last}"] = np.log(result._prior.typical_species) + found.samples[:, 0, -1], y[0, -1]
        row = {name: (values < truth).mean() for name, (values, truth) in truths.items()}
        rows.append(row | {"divergent": result.diagnostics["divergences"] / (4 * draws)})
    return pd.DataFrame(rows)


def calibration():
    rows = []
    for family, size in (("ldr1", 200), ("smooth", 100)):
        table = ranks(family, size)
        shares = table.drop(columns="divergent")
        p, held = shares.apply(lambda each: kstest(each, "uniform").pvalue), ((shares > 0.05) & (shares < 0.95)).mean()
        rows.append(
            {"family": family, "data sets": size, "quantities": p.size, "least p": p.min(), "of": p.idxmin()}
            | {"in 90%": held.mean(), "least": held.min(), "most": held.max(), "divergent": table["divergent"].mean()}
        )
    return pd.DataFrame(rows).round(4)


def speed():
    """The example's model, against the same with its likelihood padded by hand from a model's public methods."""
    samples, moisture, effort = numpyro_regression.simulated()
    counts = mppp.distributions.FrequencyCounts.observations(samples, 30)
    longest = max(each.counts.size for each in samples)
    k = np.stack([np.pad(each.counts, (0, longest - each.counts.size), constant_values=1) for each in samples])
    n = np.stack([np.pad(each.frequencies, (0, longest - each.counts.size)) for each in samples])

    def every_count(model, t, k, n, _):
        return n @ jnp.log(model.expected_frequencies(k, t)) - model.esac(t)

    def same_cells(model, t, _, __, observed):
        means = model.expected_frequencies(np.arange(1, 31), t)
        means = jnp.append(means, jnp.maximum(model.esac(t) - means.sum(), 1e-10 * model.esac(t)))
        return (observed * jnp.log(means) - means - gammaln(observed + 1)).sum()

    def by_hand(log_likelihood):
        def model():
            draws = numpyro.handlers.trace(numpyro.handlers.block(numpyro_regression.model, hide=["counts"]))
            values = {name: site["value"] for name, site in draws.get_trace(moisture, effort, counts).items()}

            def one(log_a, *rest):
                return log_likelihood(mppp.LDR1(jnp.exp(log_a), values["b"], values["c"]), *rest)

            numpyro.factor("by hand", jax.vmap(one)(values["log_a"], effort, k, n, counts).sum())

        return model

    models = {"FrequencyCounts": lambda: numpyro_regression.model(moisture, effort, counts)}
    models |= {"by hand, every count": by_hand(every_count), "by hand, the same cells": by_hand(same_cells)}
    rows = []
    with jax.enable_x64(True):
        # A first turn pays for the imports that all of them need.
        for name, model in [next(iter(models.items())), *models.items()]:
            jax.clear_caches()
            start = time.process_time()
            run = numpyro.infer.MCMC(numpyro.infer.NUTS(model), num_warmup=200, num_samples=300, progress_bar=False)
            run.run(jax.random.key(0))
            rows.append({"model": name, "slope": float(run.get_samples()["slope"].mean())})
            rows[-1]["seconds"] = time.process_time() - start
    return pd.DataFrame(rows).groupby("model").last().round(2)


if __name__ == "__main__":
    for check in sys.argv[1:] or ["thinning", "splits", "forecasts", "calibration", "speed"]:
        print(f"\n{check}\n{globals()[check]().to_string()}", flush=True)
