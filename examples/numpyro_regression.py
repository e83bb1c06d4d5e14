"""A regression of your own: does the number of species rise with soil moisture, in 200 samples of unequal effort?"""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

import mppp
from mppp.distributions import FrequencyCounts


def model(moisture, effort, counts=None):
    intercept = numpyro.sample("intercept", dist.Normal(4, 2))
    slope = numpyro.sample("slope", dist.Normal(0, 1))
    scatter = numpyro.sample("scatter", dist.HalfNormal(1))
    b = numpyro.sample("b", dist.LogNormal(-2, 2))
    c = numpyro.sample("c", dist.LogNormal(0, 1))
    with numpyro.plate("samples", len(effort)):
        log_a = numpyro.sample("log_a", dist.Normal(intercept + slope * moisture, scatter))
        numpyro.sample("counts", FrequencyCounts(mppp.LDR1(jnp.exp(log_a), b, c), 30, effort=effort), obs=counts)


def simulated(size=200):
    """Samples whose true slope is 0.3 and scatter 0.2. A survey from `mppp.read` goes in their place."""
    rng = np.random.default_rng(0)
    moisture, effort = rng.normal(size=size), rng.lognormal(0, 0.8, size)
    scales = np.exp(rng.normal(4 + 0.3 * moisture, 0.2))
    samples = [mppp.LDR1(a, 0.05, 0.8).simulate(rng, effort=t) for a, t in zip(scales, effort, strict=True)]
    return samples, moisture, effort


def sampled(samples, moisture, effort):
    """The sampler, and new samples drawn from its posterior."""
    counts = FrequencyCounts.observations(samples, max_count=30)
    with jax.enable_x64(True):
        run = numpyro.infer.MCMC(numpyro.infer.NUTS(model), num_warmup=500, num_samples=1000, progress_bar=False)
        run.run(jax.random.key(0), moisture, effort, counts)
        predict = numpyro.infer.Predictive(model, run.get_samples())
        return jax.device_get((run.get_samples(), predict(jax.random.key(1), moisture, effort)["counts"]))


if __name__ == "__main__":
    samples, moisture, effort = simulated()
    draws, predicted = sampled(samples, moisture, effort)
    numpyro.diagnostics.print_summary({k: v for k, v in draws.items() if k != "log_a"}, group_by_chain=False)
    low, high = np.quantile(predicted[:, :, 0].sum(1), [0.025, 0.975])
    print(f"Singletons: {sum(each.f(1) for each in samples):,} observed, {low:,.0f} to {high:,.0f} predicted")
