"""What a forecast's notes warn of."""

from mppp.data import Frequencies, Incidence
from mppp.inference.forecasting.forecast_curve import ForecastCurve

NO_SINGLETONS = (
    "The sample has no singletons. Denoisers and other filters remove them; if one was used, the forecast is far "
    "too low. Give min_count=2 (--min-count 2), or the lowest count that the filter keeps."
)
FEW_RARE_SPECIES = (
    "The sample says little about its rare species, so the forecast rests mostly on how other samples behave."
)
NO_COVERAGE = "Coverage needs the number of individuals, which this sample does not give."
ASSUMES_INDEPENDENCE = (
    "The forecast assumes that individuals were sampled independently. Counts pooled from plots, traps or days are "
    "clumped, and then it is too low and its interval too narrow. Give the units instead, with --layout units "
    "(mppp.Units)."
)
_NOT_CHECKED = "The intervals have been checked on real samples only up to {} times the effort."


def cautions_at(curve: ForecastCurve, multiple: float) -> list[str]:
    sample, cautions = curve.sample, []
    if curve.min_count == 1 and isinstance(sample, Frequencies) and sample.f(1) == 0:
        cautions.append(NO_SINGLETONS)
    rare = max(fit.species for fit in curve.ensemble.fits)
    repeated = rare - sample.f(curve.min_count) if isinstance(sample, Frequencies | Incidence) else rare
    if multiple > 1 and (rare < 20 or repeated < 5):
        cautions.append(FEW_RARE_SPECIES)
    if multiple > (checked := 10 if isinstance(sample, Incidence) else 100) * (1 + 1e-9):
        cautions.append(_NOT_CHECKED.format(checked))
    return cautions
