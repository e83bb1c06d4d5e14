"""The paragraph on methods, for a paper, written from the record of the steps that ran."""

from collections import Counter
from importlib.metadata import version

import mppp
from mppp.analysis.one_sample import AnalysisOptions, SampleResults
from mppp.analysis.pipeline import StudyRecord
from mppp.data import Frequencies, Incidence
from mppp.data.studies.study import Collapsed, History, Pooled, Selected
from mppp.inference.forecasting.forecast_curve import has_whole_curve
from mppp.inference.forecasting.units_curve import is_ordered
from mppp.inference.groups.selection import Selection
from mppp.inference.groups.standardisation import Standardisation
from mppp.inference.groups.terms import Terms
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


def study_methods(record: StudyRecord, level: float) -> str:
    parts = [history_methods(record.selection.history), _filter(record.selection), _left_out(record.selection)]
    if record.standardisation is not None:
        parts.append(_standardisation(record.standardisation))
        if record.comparison is not None:
            is_rarefied = record.standardisation.footing.kind != "effort"
            parts.append(_regression(record.selection, record.comparison.terms, is_rarefied, level))
    return " ".join(filter(None, parts))


def history_methods(history: History) -> str:
    return " ".join(map(_step, history.steps))


def _step(step: Selected | Pooled | Collapsed) -> str:
    match step:
        case Selected(kept, among, levels):
            conditions = [
                f"{name} {' or '.join(each or 'missing' for each in values)}" for name, values in levels.items()
            ]
            return (
                f"Of {among:,} samples, {kept:,} were selected{f', with {joined_by_and(conditions)}' * bool(levels)}."
            )
        case Pooled(samples, pools, columns):
            return f"The {samples:,} samples were pooled into {pools:,} by {joined_by_and(columns)}."
        case Collapsed(species, taxa, rank):
            return f"The counts of {species:,} species were summed to {taxa:,} taxa at the rank of {rank}."


def _filter(selection: Selection) -> str:
    if selection.min_count == 1:
        return ""
    reason = "The table lacked its lowest counts, as after denoising, so only" if selection.denoising else "Only"
    return (
        f"{reason} species seen {selection.min_count} times or more were counted, in each sample and in each rarefied "
        "subsample, and sizes and coverages there are those of the individuals that pass this filter."
    )


def _left_out(selection: Selection) -> str:
    reasons = [f"{count:,} ({reason})" for reason, count in Counter(selection.left_out.values()).items()]
    return f"The samples left out were {joined_by_and(reasons)}." * bool(reasons)


def _standardisation(standardisation: Standardisation) -> str:
    selection, footing = standardisation.selection, standardisation.footing
    if footing.kind == "effort":
        how = "were taken as observed, at equal effort,"
    else:
        how = f"were rarefied to a {footing.kind} of {footing.amount(selection.unit)} (Chao et al. 2014)"
    return (
        f"Hill numbers of orders 0, 1 and 2 {how} in {len(selection.names):,} samples. Evenness is (¹D − 1)/(S − 1) "
        "there (Chao and Ricotta 2019)."
    )


def _regression(selection: Selection, terms: Terms, is_rarefied: bool, level: float) -> str:
    def in_words(term: tuple[str, ...]) -> str:
        if len(term) > 1:
            return f"the interaction of {' with '.join(term)}"
        return f"the logarithm of {term[0]}" if term[0] in terms.logged else term[0]

    random = f", with random intercepts for {joined_by_and(list(selection.random))}" * bool(terms.random)
    fixed = joined_by_and(list(map(in_words, terms.terms)))
    errors = " that adds each sample's jackknife error to the scatter between samples" * is_rarefied
    return (
        f"The logarithm of each measure was regressed on {fixed}{random}, in a Bayesian linear model{errors}, using "
        f"NumPyro {version('numpyro')}. The {100 * level:g}% intervals hold for all pairs of a covariate's levels at "
        "once, and each term's p-value is the posterior probability of coefficients further from their mean than 0 is."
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
