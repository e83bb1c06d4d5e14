"""The paragraph on methods, for a paper."""

from importlib.metadata import version

import mppp
from mppp.analysis.one_sample import AnalysisOptions, SampleResults
from mppp.analysis.whole_survey import SurveyStudy
from mppp.data import Frequencies, Incidence
from mppp.inference.forecasting.forecast_curve import has_whole_curve
from mppp.inference.forecasting.units_curve import is_ordered
from mppp.report.prose import family_title, joined_by_and


def methods(options: AnalysisOptions, results: SampleResults | None = None) -> str:
    """On one sample's results or, without any, on each sample of a survey."""
    min_count, _, level, seed = options
    libraries = joined_by_and([f"{name} {version(name)}" for name in ("JAX", "NumPy", "SciPy")])
    parts = [
        f"{'The' if results else 'Each'} sample was analysed with mppp {mppp.__version__} ({libraries}) "
        f"and seed {seed}{f', from its counts of {min_count} and above' * (min_count > 1)}.",
        "Forecasts come from smooth densities of species' rates, fitted by penalised likelihood to the rarer species. "
        f"Their {100 * level:g}% prediction intervals allow for estimation error, model error and chance.",
    ]
    if results and "patterns" in results.forecast.attrs:
        order = ", and for turnover and trend along their order" * is_ordered(results.sample)
        parts.append(f"They are adjusted for the clumping of species and the inequality of the units{order}.")
    parts.append("Richness is the forecast at a million times the effort, and has a lower limit only.")
    if results is None or has_whole_curve(results.sample):
        parts.append(
            "Shannon diversity is that of draws of every species' rate, given its count and such a density. Simpson "
            "diversity is the unbiased estimate (Chao and Jost 2015), with an interval from the same draws."
        )
    else:
        parts.append(
            "Shannon and Simpson diversity are from draws of every species' rate, under LDR1 and the lognormal."
        )
    return " ".join([*parts, *_supporting_methods(options, results)])


def comparison_methods(study: SurveyStudy, level: float) -> str:
    if study.footing is None:
        return ""
    design, left_out = study.design, len(study.design.left_out)
    text = (
        f"Hill numbers of orders 0, 1 and 2 were rarefied to {study.footing.in_words(design.tallies.incidence)} (Chao "
        f"et al. 2014) in {len(design.names):,} samples{f', leaving out {left_out:,}' * bool(left_out)}. Evenness is "
        "(¹D − 1)/(S − 1) there (Chao and Ricotta 2019)."
    )
    if study.contrasts is None:
        return text
    random = f", with random intercepts for {joined_by_and(list(design.random))}" * bool(design.random.shape[1])
    return (
        f"{text} The logarithms of the Hill numbers were regressed on {joined_by_and(list(design.fixed))}{random}, in "
        "a Bayesian linear model that adds each sample's jackknife error to the scatter between samples, using NumPyro "
        f"{version('numpyro')}. The {100 * level:g}% intervals hold for all pairs of a covariate's levels at once."
    )


def _supporting_methods(options: AnalysisOptions, results: SampleResults | None) -> list[str]:
    parts = []
    if options.min_count == 1 and (results is None or isinstance(results.sample, Frequencies | Incidence)):
        parts.append("The classical lower bound on richness follows Chao (1984, 1987).")
    if results is None or results.fit:
        parts.append(
            "Eight families of mixed Poisson partition processes (Li and Li) were fitted by maximum likelihood, and "
            "ranked by AIC."
        )
    if results and results.fit:
        replicates = options.replicates
        kind = f"from a parametric bootstrap of {replicates:,} replicates" if replicates else "by profile likelihood"
        parts.append(f"The intervals under {family_title(results.fit)} are {kind}.")
    return parts
