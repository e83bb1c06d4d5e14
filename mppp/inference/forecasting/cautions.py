"""What a forecast's notes warn of."""

import warnings

import pandas as pd

from mppp.data import Frequencies, Incidence, MpppWarning
from mppp.inference.forecasting.forecast_curve import ForecastCurve
from mppp.inference.forecasting.singletons import MIN_RATIO, SIGNIFICANCE

NO_SINGLETONS = (
    "The sample has no singletons. Denoisers and other filters remove them; if one was used, the forecast is far "
    "too low. Give min_count=2 (--min-count 2), or the lowest count that the filter keeps."
)
_EXCESS_SINGLETONS = "far more singletons than the higher counts predict"
_IF_ERRORS = (
    f"(over {MIN_RATIO:g} times as many, and p < {SIGNIFICANCE:g}). If they are errors, as of sequencing, richness, "
    "diversity and the forecast are too high. Give min_count=2 (--min-count 2), which does not believe them."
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
    sample, cautions = curve.sample, singleton_cautions(curve)
    rare = max(fit.species for fit in curve.ensemble.fits)
    repeated = rare - sample.f(curve.min_count) if isinstance(sample, Frequencies | Incidence) else rare
    if multiple > 1 and (rare < 20 or repeated < 5):
        cautions.append(FEW_RARE_SPECIES)
    if multiple > (checked := 10 if isinstance(sample, Incidence) else 100) * (1 + 1e-9):
        cautions.append(_NOT_CHECKED.format(checked))
    return cautions


def singleton_cautions(curve: ForecastCurve) -> list[str]:
    """That the sample has no singletons, or too many."""
    if curve.min_count == 1 and isinstance(curve.sample, Frequencies) and curve.sample.f(1) == 0:
        return [NO_SINGLETONS]
    if (check := curve.singletons) and check.is_excess:
        numbers = f"{check.observed:,} where about {float(f'{check.expected:.2g}'):,.0f} are expected"
        return [f"The sample has {_EXCESS_SINGLETONS}: {numbers} {_IF_ERRORS}"]
    return []


def warn_of_singletons(table: pd.DataFrame) -> None:
    for message in singleton_warnings(table):
        warnings.warn(message, MpppWarning, stacklevel=3)


def singleton_warnings(table: pd.DataFrame) -> list[str]:
    """One for each of those cautions that a table's notes hold, however many samples have it."""
    messages = []
    for sign, of_many in (
        (NO_SINGLETONS, NO_SINGLETONS.removeprefix("The sample has ")),
        (_EXCESS_SINGLETONS, f"{_EXCESS_SINGLETONS} {_IF_ERRORS} Each one's note gives the number expected."),
    ):
        if (flagged := table[table["note"].str.contains(sign, regex=False)]).empty:
            continue
        if "sample" in table:
            count = flagged["sample"].nunique()
            message = f"{count} of {table['sample'].nunique()} samples {'has' if count == 1 else 'have'} {of_many}"
        elif sign == NO_SINGLETONS:
            message = sign
        else:
            from_sign = flagged["note"].iloc[0].partition(sign)[2]
            message = f"The sample has {sign}{from_sign.partition(_IF_ERRORS)[0]}{_IF_ERRORS}"
        messages.append(message)
    return messages
