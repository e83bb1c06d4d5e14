"""What a forecast's notes warn of."""

from mppp.data import Frequencies, Incidence
from mppp.data.results.cautions import Caution, Code
from mppp.data.results.result_tables import Columns
from mppp.inference.forecasting.forecast_curve import ForecastCurve
from mppp.inference.forecasting.singletons import MIN_RATIO, SIGNIFICANCE
from mppp.inference.many_samples import CODES, Tabulated

_NO_SINGLETONS = (
    "no singletons. Denoisers and other filters remove them; if one was used, the forecast is far "
    "too low. Give min_count=2 (--min-count 2), or the lowest count that the filter keeps."
)
_EXCESS_SINGLETONS = "far more singletons than the higher counts predict"
_IF_ERRORS = (
    f"(over {MIN_RATIO:g} times as many, and p < {SIGNIFICANCE:g}). If they are errors, as of sequencing, richness, "
    "diversity and the forecast are too high. Give min_count=2 (--min-count 2), which does not believe them."
)
_FEW_RARE_SPECIES = (
    "The sample says little about its rare species, so the forecast rests mostly on how other samples behave."
)
NO_COVERAGE = "Coverage needs the number of individuals, which this sample does not give."
ASSUMES_INDEPENDENCE = (
    "The forecast assumes that individuals were sampled independently. Counts pooled from plots, traps or days are "
    "clumped, and then it is too low and its interval too narrow. Give the units instead, with --layout units "
    "(mppp.Units)."
)
_NOT_CHECKED = "The intervals have been checked on real samples only up to {} times the effort."


def cautions_at(curve: ForecastCurve, multiple: float) -> list[Caution]:
    sample, cautions = curve.sample, singleton_cautions(curve)
    rare = max(fit.species for fit in curve.ensemble.fits)
    repeated = rare - sample.f(curve.min_count) if isinstance(sample, Frequencies | Incidence) else rare
    if multiple > 1 and (rare < 20 or repeated < 5):
        cautions.append(Caution(Code.FEW_RARE_SPECIES, _FEW_RARE_SPECIES))
    if multiple > (checked := 10 if isinstance(sample, Incidence) else 100) * (1 + 1e-9):
        cautions.append(Caution(Code.FAR_FORECAST, _NOT_CHECKED.format(checked)))
    return cautions


def singleton_cautions(curve: ForecastCurve) -> list[Caution]:
    """That the sample has no singletons, or too many."""
    if curve.min_count == 1 and isinstance(curve.sample, Frequencies) and curve.sample.f(1) == 0:
        return [Caution(Code.NO_SINGLETONS, f"The sample has {_NO_SINGLETONS}")]
    if (check := curve.singletons) and check.is_excess:
        numbers = f"{check.observed:,} where about {float(f'{check.expected:.2g}'):,.0f} are expected"
        return [Caution(Code.EXCESS_SINGLETONS, f"The sample has {_EXCESS_SINGLETONS}: {numbers} {_IF_ERRORS}")]
    return []


def singleton_summary(result: Tabulated) -> list[Caution]:
    """The cautions of one sample, or one caution for each of those two codes, however many samples have it."""
    summary = list(result.cautions)
    for code, text in (
        (Code.NO_SINGLETONS, _NO_SINGLETONS),
        (Code.EXCESS_SINGLETONS, f"{_EXCESS_SINGLETONS} {_IF_ERRORS} Each one's note gives the number expected."),
    ):
        if count := len(result.flagged.get(code, ())):
            total = result.table["sample"].nunique()
            summary.append(Caution(code, f"{count} of {total} samples {'has' if count == 1 else 'have'} {text}"))
    return summary


def with_singleton_codes(stored: Columns) -> Columns:
    """A stored chunk with its column of codes. Releases that wrote none wrote these words in the notes."""
    signs = {Code.NO_SINGLETONS: "The sample has no singletons.", Code.EXCESS_SINGLETONS: "far more singletons than"}
    codes = [" ".join(code for code, sign in signs.items() if sign in (note or "")) for note in stored["note"]]
    return stored if CODES in stored else stored | {CODES: codes}
