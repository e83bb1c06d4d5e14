"""An analysis in plain words."""

import math
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import mppp
from mppp import classical
from mppp.analysis.diversity_table import CHAO_JOST, chao_bound_name
from mppp.analysis.one_sample import REJECTION_LEVEL, Analysis, AnalysisOptions
from mppp.data import Accumulation, Appearances, Frequencies, Incidence, Sample, UndeterminedError
from mppp.inference.forecasting.cautions import ASSUMES_INDEPENDENCE
from mppp.inference.forecasting.units_curve import is_ordered
from mppp.models.model import family_of

_PATTERN_NAMES = {
    "clumping": "a clumping of",
    "inequality": "an inequality among units of",
    "turnover": "a turnover along the order of",
    "trend": "a trend in richness of",
}


def summary(sample: Sample) -> str:
    species = f"{sample.species:,} species"
    if isinstance(sample, Accumulation):
        return f"{species} by effort {sample.effort:g}, on a curve of {sample.efforts.size:,} points."
    if isinstance(sample, Appearances):
        return f"{species} in {sample.records:,} records (at most {sample.rho} each) by effort {sample.effort:g}."
    if isinstance(sample, Incidence):
        units = f"{sample.units:,} {'ordered ' * is_ordered(sample)}sampling units"
        return f"{species} in {units}; {sample.f(1):,} found in one, {sample.f(2):,} in two."
    if sample.open_from is not None:
        return f"{species}, {sample.open_species:,} of them seen {sample.open_from} times or more."
    size = f"{sample.individuals:,} individual{'s' * (sample.individuals > 1)}"
    return f"{species} among {size}; {sample.f(1):,} seen once and {sample.f(2):,} twice."


def findings(analysis: Analysis) -> list[str]:
    """What the sample says, the surest first."""
    return [
        text
        for part in (_forecast_finding, _pattern_finding, _richness_finding, _diversity_finding, _fit_finding)
        if (text := part(analysis))
    ]


def patterns_in_words(patterns: dict[str, float]) -> str:
    """What a forecast found in a table of units."""
    figures = _joined_by_and([f"{_PATTERN_NAMES[name]} {value:.2f}" for name, value in patterns.items()])
    return f"The forecast allows for {figures}. Each would be about 1 if species fell into the units at random."


def pooling_caveat(columns: Sequence[str]) -> str:
    """What to say when a file's plots or dates were added together."""
    names = _joined_by_and([f'"{name}"' for name in columns])
    return (
        f"The records were pooled across {names}, so the forecast takes them as independent. Real surveys are clumped, "
        f'which makes it too low and its interval too narrow. Give --layout units --unit-column "{columns[0]}", and '
        "--ordered if the survey will carry on in time or along space."
    )


def caveats(analysis: Analysis, pooled: Sequence[str] = ()) -> list[str]:
    """What limits those findings. `pooled` names any columns of plots or dates that the sample was added up across."""
    notes = list(analysis.cautions)
    if isinstance(analysis.sample, Frequencies):
        notes.append(pooling_caveat(pooled) if pooled else ASSUMES_INDEPENDENCE)
    if analysis.fit and isinstance(analysis.sample, Incidence):
        notes.append(
            "The models take the units as equal and independent, so their intervals do not allow for clumping or "
            "turnover. The forecast's do."
        )
    if analysis.fit and analysis.close_fits:
        others = [f"{_family_title(fit)} gives {_amount(fit.richness())}" for fit in analysis.close_fits]
        notes.append(
            f"Richness depends on the model. Among those that fit about as well, {_joined_by_and(others)}. "
            "The chosen model's interval does not allow for that."
        )
    if analysis.fit and analysis.forecast["species"].iloc[-1] > 1.02 * analysis.fit.richness():
        notes.append(
            f"The forecast passes the richness that {_family_title(analysis.fit)} gives. It does not rest on that "
            "model, and allows for the tail of very rare species that most real assemblages turn out to have."
        )
    if (min_count := analysis.options.min_count) > 1:
        notes.append(
            f"Species seen under {min_count} times were ignored. The forecast is of species seen at least "
            f"{min_count} times, and Chao1, which rests on the singletons, is left out."
        )
    return list(dict.fromkeys(notes))


def titled_tables(analysis: Analysis) -> list[tuple[str, Any]]:
    """The tables under their titles."""
    found = [
        ("Forecast, by multiple of the effort spent", analysis.forecast),
        (f"Diversity of the whole, with {100 * analysis.options.level:g}% intervals", analysis.estimates),
    ]
    if analysis.fit and analysis.comparison is not None:
        brief = analysis.comparison[["parameters", "aic", "delta_aic", "p_value", "richness", "at_boundary", "note"]]
        found.append(("Models, the best first", brief.assign(delta_aic=brief["delta_aic"].round(2))))
        found.append((f"Parameters of {_family_title(analysis.fit)}", analysis.fit.summary()))
    return found


def methods(options: AnalysisOptions, analysis: Analysis | None = None) -> str:
    """A paragraph for a paper, on one analysis or, without one, on each sample of a survey."""
    min_count, replicates, level, seed = options
    libraries = _joined_by_and([f"{name} {version(name)}" for name in ("JAX", "NumPy", "SciPy")])
    parts = [
        f"{'The' if analysis else 'Each'} sample was analysed with mppp {mppp.__version__} ({libraries}) "
        f"and seed {seed}."
    ]
    if analysis is None or analysis.fit:
        window = f" to counts of {min_count} and above" if min_count > 1 else ""
        if analysis and isinstance(analysis.sample, Incidence):
            window = " to the numbers of units in which species were found"
        kind = f"from a parametric bootstrap of {replicates:,} replicates" if replicates else "by profile likelihood"
        parts.append(
            f"Eight families of mixed Poisson partition processes (Li and Li) were fitted{window} by maximum "
            f"likelihood, and {_family_title(analysis.fit) if analysis else 'one'} was chosen by AIC. "
            f"Its {100 * level:g}% intervals are {kind}."
        )
    if min_count == 1 and (analysis is None or isinstance(analysis.sample, Frequencies | Incidence)):
        parts.append(
            "The lower bound on richness follows Chao (1984, 1987), "
            "and the model-free Hill numbers follow Chao and Jost (2015)."
        )
    parts.append(
        "Forecasts come from smooth densities of species' rates, fitted by penalised likelihood to the rarer species. "
        f"Their {100 * level:g}% prediction intervals allow for estimation error, model error and chance."
    )
    if analysis and "patterns" in analysis.forecast.attrs:
        order = ", and for turnover and trend along their order" * is_ordered(analysis.sample)
        parts.append(f"They are adjusted for the clumping of species and the inequality of the units{order}.")
    return " ".join(parts)


def _forecast_finding(analysis: Analysis) -> str:
    first, last = analysis.forecast.iloc[0], analysis.forecast.iloc[-1]
    min_count = analysis.options.min_count
    filtered = f" seen {min_count} times or more" if min_count > 1 else ""
    coverage = ""
    if isinstance(analysis.sample, Incidence):
        share = classical.coverage(analysis.sample, bootstrap=0)["coverage"].iloc[0]
        coverage = f" The species found so far make up about {share:.1%} of all incidences."
    return (
        f"Twice the effort would bring the total to about {_amount(first['species'])} species{filtered} "
        f"({100 * analysis.options.level:g}% interval {_interval(first)}), and ten times the effort to about "
        f"{_amount(last['species'])} ({_interval(last)}).{coverage}"
    )


def _pattern_finding(analysis: Analysis) -> str:
    patterns = analysis.forecast.attrs.get("patterns")
    return patterns_in_words(patterns) if patterns else ""


def _richness_finding(analysis: Analysis) -> str:
    bound_name = chao_bound_name(analysis.sample)
    chao, fit = analysis.estimate(0, bound_name), analysis.fit
    bound = "" if chao is None else f"{bound_name}, a lower bound on richness, is {_estimate_with_interval(chao)}."
    if fit is None:
        return bound
    row = analysis.estimate(0, fit.family)
    if math.isinf(row["estimate"]):
        floor = "" if math.isinf(row["lower"]) else f" The interval starts at {_amount(row['lower'])}."
        text = f"Richness is unbounded under {_family_title(fit)}: new species show no sign of running out.{floor}"
    elif math.isinf(row["upper"]):
        text = (
            f"Under {_family_title(fit)} the whole holds about {_amount(row['estimate'])} species, and at least "
            f"{_amount(row['lower'])}. The sample sets no upper bound."
        )
    else:
        text = (
            f"Under {_family_title(fit)} the whole holds about {_amount(row['estimate'])} species ({_interval(row)})."
        )
    return f"{text} {bound}".strip()


def _diversity_finding(analysis: Analysis) -> str:
    """The model-free estimates come first: they rest on the common species, which the sample pins down."""
    sources = {CHAO_JOST: "the Chao–Jost estimates"}
    if analysis.fit:
        sources[analysis.fit.family] = _family_title(analysis.fit)
    for method, source in sources.items():
        shannon, simpson = (analysis.estimate(order, method) for order in (1, 2))
        if shannon is not None and simpson is not None:
            return (
                f"Counted in equally common species, its diversity is {_estimate_with_interval(shannon)} by "
                f"Shannon's measure and {_estimate_with_interval(simpson)} by Simpson's, from {source}."
            )
    return ""


def _fit_finding(analysis: Analysis) -> str:
    if analysis.fit is None or analysis.comparison is None:
        return f"No model was fitted. {analysis.why_no_fit}"
    name = _family_title(analysis.fit)
    try:
        test = analysis.fit.goodness_of_fit()
    except UndeterminedError:
        return f"Of the models compared, {name} has the lowest AIC. The sample is too small to test its fit."
    p = f"p = {test.p_value:.2g}" if test.p_value > 1e-4 else "p < 0.0001"
    if not analysis.fit_is_rejected:
        return f"Of the models compared, {name} has the lowest AIC, and Pearson's test does not reject it ({p})."
    verdict = (
        "No model fits" if (analysis.comparison["p_value"].dropna() < REJECTION_LEVEL).all() else "The fit is poor"
    )
    return (
        f"{verdict}: Pearson's test rejects {name}, which has the lowest AIC ({p}). It misplaces "
        f"{100 * test.misplaced:.2g}% of the species. Take its estimates as rough and its intervals as too narrow; "
        "the forecast does not rest on it."
    )


def _family_title(fit: Any) -> str:
    return family_of(fit.model).title or fit.family.upper()


def _amount(value: float) -> str:
    if math.isinf(value):
        return "infinity"
    return f"{value:.3g}" if value < 10 or value >= 1e12 else f"{value:,.0f}"


def _interval(row: Any) -> str:
    return f"{_amount(row['lower'])} to {_amount(row['upper'])}"


def _estimate_with_interval(row: Any) -> str:
    return "unbounded" if math.isinf(row["estimate"]) else f"{_amount(row['estimate'])} ({_interval(row)})"


def _joined_by_and(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
