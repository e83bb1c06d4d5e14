"""Hill numbers above order 0, from draws of the assemblage's rates."""

import warnings

import numpy as np

from mppp.classical.alpha_diversity.hill_estimators import asymptotic_hill
from mppp.data import MpppWarning, UndeterminedError
from mppp.data.checks import Floats
from mppp.inference.assemblages.rate_measures import RateMeasures
from mppp.inference.assemblages.species_rates import draw_assemblages
from mppp.inference.diversity.fitted_assemblage import FittedAssemblage
from mppp.inference.draws import central_interval
from mppp.inference.forecasting.forecast_curve import Band
from mppp.inference.forecasting.units_curve import UnitsCurve
from mppp.inference.forecasting.window_fit import WindowFit
from mppp.inference.likelihood.count_window import CountWindow
from mppp.models.families.smooth import RATES

_FAMILIES_FOR_UNKNOWN_COUNTS = ("ldr1", "lognormal")
"""One has few very common species, and the other has more."""


def hill_band(assemblage: FittedAssemblage, q: Floats) -> Band:
    """The median and the interval at each order."""
    rng = np.random.default_rng(assemblage.seed)
    if assemblage.rate_fit is None:
        draws = _draws_under_families(assemblage, q, rng)
        median = np.quantile(draws, 0.5, axis=0, method="inverted_cdf")
    else:
        median, draws = _with_model_error(assemblage, assemblage.rate_fit, q, rng)
    lower, upper = central_interval(draws, assemblage.curve.level)
    with np.errstate(over="ignore"):
        return Band(*np.exp(np.maximum([median, np.minimum(lower, median), np.maximum(upper, median)], 0)))


def _with_model_error(
    assemblage: FittedAssemblage, fit: WindowFit, q: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The estimate of log ᑫD, and draws around it.

    Chao and Jost's estimate takes the unseen species as equally common, so up to order 2 it errs low if at all. So the
    draws' median is not let far below it (a limited translation, Efron and Morris 1971), which matters where an
    assemblage is more even than a smooth density can be. At order 2 theirs needs no model, and is taken as it is. The
    median's distance from it shows how much the model was leant on, and so scales the model error. Higher orders are
    moved and widened as order 2 is.
    """
    curve, settings = assemblage.curve, assemblage.settings
    measures = _rate_measures(fit, settings.draws, rng)
    orders = np.append(q, 2.0)
    draws = draw_assemblages(curve.sample, CountWindow(curve.min_count), measures, rng).log_hill(orders)
    median = np.median(draws, axis=0)
    chao_jost = np.log(np.concatenate([asymptotic_hill(assemblage.tallies, order) for order in orders.clip(max=2)]))
    distance = np.where(np.isfinite(chao_jost), np.where(orders < 2, median, median[-1]) - chao_jost, 0)
    toward_order_two, spread = (orders - 1).clip(0, 1), draws.std(0)
    estimate = median - distance * toward_order_two
    estimate += (1 - toward_order_two) * np.maximum(-distance - settings.floor_margin * spread, 0)

    scores = rng.standard_normal((settings.draws, 1))
    model_error = np.abs(distance) * scores * np.where(scores < 0, *settings.model_error)
    clumping = max(curve.patterns.clumping, 1) if isinstance(curve, UnitsCurve) else 1
    errors = np.sqrt(clumping) * (draws - median) + model_error
    thinness = max(settings.widened_below - (assemblage.coverage or 0), 0) / orders.clip(1, 2)
    errors *= 1 + thinness * np.where(errors < 0, *settings.widening)
    return estimate[:-1], (estimate + errors)[:, :-1]


def _rate_measures(fit: WindowFit, draws: int, rng: np.random.Generator) -> RateMeasures:
    """Draws from the fit's Laplace approximation.

    Exponentiating the wide errors of the rarest rates would inflate the unseen species' total rate, which the
    singletons pin down. So each draw is scaled to give that total its own first-order error.
    """
    log_errors = rng.standard_normal((draws, fit.error_loadings.shape[1])) @ fit.error_loadings.T
    species, unseen_rate = fit.weights * np.exp(log_errors), RATES * np.exp(-RATES)
    total = max(fit.weights @ unseen_rate, 1e-300)
    wanted = total * np.exp(log_errors @ (fit.weights * unseen_rate) / total)
    return RateMeasures(RATES, species * (wanted / np.maximum(species @ unseen_rate, 1e-300))[:, None])


def _draws_under_families(assemblage: FittedAssemblage, q: Floats, rng: np.random.Generator) -> Floats:
    """The smooth family says nothing of common species, so a sample that did not count them needs whole families."""
    from mppp.inference.bayes.posteriors import log_diversity_draws, posterior

    draws, curve = [], assemblage.curve
    for family in _FAMILIES_FOR_UNKNOWN_COUNTS:
        for method in ("laplace", "nuts"):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", MpppWarning)
                found = posterior(curve.sample, family, method=method, min_count=curve.min_count, seed=rng)
            if not found.warnings:
                draws.append(log_diversity_draws(found, q))
                break
    if not draws:
        raise UndeterminedError(
            "The sample did not count its common species, and is too small for a model to tell them."
        )
    return np.concatenate(draws)
