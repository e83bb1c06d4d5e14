"""The SciPy loops that the batched fits are timed against: vectorised NumPy likelihoods, with the scale profiled out.

They run on one core, with numerical gradients. Each gives the maximum of the log-likelihood as
`mppp.log_likelihood` defines it.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaln

from tests.inference.plain import ldr1_esac, ldr1_log_expected, profiled

LEGENDRE, HERMITE = np.polynomial.legendre.leggauss(48), np.polynomial.hermite_e.hermegauss(80)


def maximum(loss, start, bounds, sample):
    """The loss is taken per species, without which the first step overflows and many fits stop where they began."""
    scaled, options = lambda x: loss(x) / sample.species, {"ftol": 1e-12, "gtol": 1e-7}
    with np.errstate(all="ignore"):
        return -minimize(scaled, start, method="L-BFGS-B", bounds=bounds, options=options).fun * sample.species


def ldr1(sample):
    k, species = sample.counts, sample.frequencies

    def loss(x):
        b, c = np.exp(x)
        return profiled(species, ldr1_log_expected(k, b, c), ldr1_esac(1, b, c))

    return maximum(loss, [np.log(species @ k / (species @ k**2.0)), -0.1], [(-15, 3), (-3, 3)], sample)


def rdr1(sample, start):
    """The Taylor coefficients of ψ′ are the convolution of two negative binomial series."""
    k, species, m = sample.counts, sample.frequencies, np.arange(sample.counts[-1])
    root = (LEGENDRE[0] + 1) / 2
    t, weights = root**3, 1.5 * root**2 * LEGENDRE[1]

    def loss(x):
        b1, b2, c1, c2 = np.exp(x)
        series = [np.cumprod(np.append(1, (c + m[:-1]) / (m[1:] * (1 + b)))) for b, c in ((b1, c1), (b2, c2))]
        total = weights @ (((1 + b1) / (t + b1)) ** c1 * ((1 + b2) / (t + b2)) ** c2)
        return profiled(species, np.log(np.convolve(*series)[k - 1] / k), total)

    return maximum(loss, np.log(start), [(-12, 12)] * 4, sample)


def lognormal(sample, start):
    """For a ρ-appearance sample, by Gauss–Hermite quadrature."""
    z, weights = HERMITE[0], HERMITE[1] / HERMITE[1].sum()
    k = np.append(sample.counts, np.full(sample.times.size, sample.rho))[:, None]
    log_t = np.append(np.zeros(sample.counts.size), np.log(sample.times))
    species = np.append(sample.frequencies, np.ones(sample.times.size))
    constant = np.where(k[:, 0] == sample.rho, np.log(sample.rho) - log_t, 0) - gammaln(k[:, 0] + 1)

    def loss(x):
        rates = x[0] + np.exp(x[1]) * z
        logs = log_t[:, None] + rates
        return profiled(
            species, np.log(np.exp(k * logs - np.exp(logs)) @ weights) + constant, weights @ -np.expm1(-np.exp(rates))
        )

    return maximum(loss, [start[0], np.log(start[1])], [(-20, 10), (-5, 2)], sample)
