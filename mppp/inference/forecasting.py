"""What more sampling will find."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from mppp.data import Appearances, Frequencies, Incidence, InputError, MpppWarning, Sample, Survey, as_sample
from mppp.data.checks import Floats, confidence_level, finite_numbers, positive_efforts, random_generator, whole_number
from mppp.data.result_tables import tidy
from mppp.inference.engine import Engine
from mppp.inference.ensemble import Ensemble, Settings, noise
from mppp.inference.outlook import FARTHEST, GRID, Outlook, is_counted
from mppp.inference.samples import Samples, one_by_one, tabulate

Unit = Literal["multiples", "individuals", "own"]
_MOST_COUNT = 32
_NO_COVERAGE = "Coverage needs the number of individuals, which this sample does not give."
THIN = "The sample says little about its rare species, so the forecast rests mostly on how other samples behave."
FILTERED = (
    "The sample has no singletons. Denoisers and other filters remove them; if one was used, the forecast is far "
    "too low. Give min_count=2 (--min-count 2), or the lowest count that the filter keeps."
)


class Request(NamedTuple):
    """The options of a forecast."""

    unit: str = "multiples"
    at_least: int = 1
    min_count: int = 1
    level: float = 0.95
    seed: int = 0

    @classmethod
    def of(cls, unit: str, at_least: int | None, min_count: int, level: float, seed: Any) -> "Request":
        if unit not in get_args(Unit):
            raise InputError(f'unit must be "multiples", "individuals" or "own", not {unit!r}.')
        least = whole_number(min_count, "min_count")
        at_least = least if at_least is None else whole_number(at_least, "at_least")
        if max(least, at_least) > _MOST_COUNT:
            raise InputError(f"min_count and at_least can be {_MOST_COUNT} at most in a forecast.")
        return cls(unit, at_least, least, confidence_level(level), int(random_generator(seed).integers(2**63)))

    def outlook(self, data: Any, settings: Settings = Settings()) -> Outlook:  # noqa: B008
        sample, highest = as_sample(data), max(self.min_count, self.at_least)
        if isinstance(sample, Appearances) and not sample.times.size:
            table = zip(sample.counts.tolist(), sample.frequencies.tolist(), strict=True)
            sample = Frequencies(dict(table), sample.effort)
        if highest > 1 and not isinstance(sample, Frequencies):
            raise InputError("min_count and at_least are for counts of individuals. Leave them out for this sample.")
        if isinstance(sample, Frequencies) and highest >= (sample.open_from or np.inf):
            raise InputError(f"Counts from {sample.open_from} up are in one class, and this forecast needs them apart.")
        windows = tuple(most for most in settings.windows if most >= self.at_least)
        ensemble = Ensemble.of(sample, self.min_count, settings._replace(windows=windows))
        return Outlook(sample, ensemble, self.min_count, self.at_least, self.level, noise(random_generator(self.seed)))


def forecast(
    data: Any,
    effort: Any = (2, 5, 10),
    *,
    unit: Unit = "multiples",
    at_least: int | None = None,
    min_count: int = 1,
    level: float = 0.95,
    seed: Any = 0,
    executor: Any = None,
    chunk: int | None = None,
    checkpoint: Any = None,
) -> pd.DataFrame:
    """The number of species that the survey will have found at each effort, with a prediction interval.

    Below the effort already spent, this is the sample's rarefaction curve. `attrs["members"]` lists the fits used.

    Args:
        data: a sample, or a list, array or Series of abundances. A `Survey` gives rows for each of its samples.
        effort: the total effort, that already spent included.
        unit: whether `effort` is in "multiples" of the sample's, in "individuals", or in the sample's "own" unit.
        at_least: count only the species seen this many times or more. It defaults to `min_count`.
        min_count: ignore the classes below this count, which were filtered out or cannot be trusted.
        executor, chunk, checkpoint: for a survey, as in `fit_many`.
    """
    request = Request.of(unit, at_least, min_count, level, seed)
    engine, job = Engine(executor=executor, chunk=chunk), {"effort": positive_efforts(effort).tolist()}
    return _answered(partial(forecast_table, positive_efforts(effort), request), data, request, engine, checkpoint, job)


def forecast_table(effort: Floats, request: Request, data: Any) -> pd.DataFrame:
    outlook = request.outlook(data)
    t = effort / _spent(outlook.sample, request.unit)
    if t.max() > FARTHEST * (1 + 1e-12):
        raise InputError(f"A forecast reaches {FARTHEST:,.0f} times the sample's effort at most, not {t.max():.3g}.")
    species, lower, upper = outlook.species(t)
    counted = is_counted(outlook.sample)
    notes = [[*_notes(outlook, each), *([] if counted else [_NO_COVERAGE])] for each in t]
    table = {"effort": effort, "species": species, "lower": lower, "upper": upper}
    table |= {"coverage": outlook.coverage(t)[0] if counted else np.full(t.size, np.nan)}
    return _described(tidy(table | {"note": [" ".join(each) for each in notes]}), outlook, request.unit)


def whole_curve(data: Any, last: float, request: Request) -> pd.DataFrame:
    """A forecast at enough efforts to draw it, up to `last`."""

    def curve(sample: Sample) -> pd.DataFrame:
        spent = _spent(sample, request.unit)
        before = spent * np.linspace(0.01, 1, 25)[:-1] ** 2 if is_counted(sample) else np.zeros(0)
        ahead = np.geomspace(spent, min(max(last, 2 * spent), spent * FARTHEST), 60)
        return forecast_table(np.append(before, ahead), request, sample)

    table = tabulate(one_by_one(curve), Samples.of(data), Engine()) if _is_many(data) else curve(as_sample(data))
    table.attrs["unit"] = request.unit
    return table


def effort_needed(
    data: Any,
    *,
    species: Any = None,
    coverage: Any = None,
    unit: Unit = "multiples",
    at_least: int | None = None,
    min_count: int = 1,
    level: float = 0.95,
    seed: Any = 0,
) -> pd.DataFrame:
    """The total effort at which `forecast` reaches each number of `species`, or each `coverage`, with an interval.

    It is infinite where a million times the sample's effort would not do. The other arguments are those of `forecast`.
    """
    if (species is None) == (coverage is None):
        raise InputError("Give either species or coverage as the target, and not both.")
    name, given = ("species", species) if coverage is None else ("coverage", coverage)
    targets = finite_numbers(np.atleast_1d(given), lambda index: name)
    if not targets.size or (targets <= 0).any() or (name == "coverage" and (targets >= 1).any()):
        raise InputError(f"{name} must be above 0{' and below 1' * (name == 'coverage')}, not {given!r}.")
    request = Request.of(unit, at_least, min_count, level, seed)
    return _answered(partial(_effort_table, name, targets, request), data, request, Engine())


def _effort_table(name: str, targets: Floats, request: Request, data: Any) -> pd.DataFrame:
    outlook, unit = request.outlook(data), request.unit
    if name == "coverage" and not is_counted(outlook.sample):
        raise InputError(f"{_NO_COVERAGE} Give a number of species as the target.")
    curves = outlook.species if name == "species" else outlook.coverage
    grid = np.append(np.geomspace(1e-12, 1, 49) if is_counted(outlook.sample) else 1, GRID)
    found = np.array([[_crossing(curves, row, target, grid) for row in (0, 2, 1)] for target in targets])
    table = dict(zip(("effort", "lower", "upper"), found.T * _spent(outlook.sample, unit), strict=True))
    notes = [" ".join(_notes(outlook, t)) for t in found[:, 0]]
    return _described(tidy({name: targets} | table | {"note": notes}), outlook, unit)


def _notes(outlook: Outlook, t: float) -> list[str]:
    sample = outlook.sample
    notes = [FILTERED] * (outlook.least == 1 and isinstance(sample, Frequencies) and sample.f(1) == 0)
    rare = max(member.species for member in outlook.ensemble.members)
    repeated = rare - sample.f(outlook.least) if isinstance(sample, Frequencies | Incidence) else rare
    if t > 1 and (rare < 20 or repeated < 5):
        notes.append(THIN)
    if t > 100:
        notes.append("The intervals have been checked on real samples only up to 100 times the effort.")
    return notes


def _spent(sample: Sample, unit: str) -> float:
    """The sample's own effort in the unit."""
    if unit == "individuals":
        if not isinstance(sample, Frequencies):
            raise InputError('This sample does not count individuals. Give effort in "multiples" or its "own" unit.')
        return float(sample.individuals)
    return 1.0 if unit == "multiples" else float(sample.units if isinstance(sample, Incidence) else sample.effort)


def _crossing(curves: Callable[[Floats], Floats], row: int, target: float, grid: Floats) -> float:
    """The least effort at which one of the curves reaches the target."""
    for _ in range(5):
        reached = curves(grid)[row] >= target
        if not reached.any():
            return np.inf
        first = int(reached.argmax())
        grid = np.linspace(grid[max(first - 1, 0)], grid[first], 33)
    return float(grid[-1])


def _described(table: pd.DataFrame, outlook: Outlook, unit: str) -> pd.DataFrame:
    members = outlook.ensemble.members
    table.attrs |= {"unit": unit, "spent": _spent(outlook.sample, unit)}
    table.attrs["members"] = [
        {"family": "smooth", "min_count": member.least, "max_count": member.most, "species": int(member.species)}
        | {"parameters": float(member.freedom), "weight": 1 / len(members)}
        for member in members
    ]
    return table


def _is_many(data: Any) -> bool:
    return isinstance(data, Survey) and len(data) > 1


def _answered(
    compute: Callable[[Any], pd.DataFrame],
    data: Any,
    request: Request,
    engine: Engine,
    checkpoint: Any = None,
    job: Any = None,
) -> pd.DataFrame:
    """The table of one sample or of a survey, with one warning if singletons seem to have been filtered out."""
    if not _is_many(data):
        table, message = compute(data), FILTERED
        filtered = table["note"].str.contains(FILTERED, regex=False).any()
    else:
        # Every sample gets the same random numbers, so that its rows are those it would have alone.
        job = {"work": "forecast", **request._asdict()} | (job or {})
        table = tabulate(
            one_by_one(compute), Samples.of(data), engine._replace(chunk=engine.chunk or 64), checkpoint, job
        )
        filtered = table.loc[table["note"].str.contains(FILTERED, regex=False), "sample"].nunique()
        message = FILTERED.replace("The sample has", f"{filtered} of {len(data)} samples have")
    if filtered:
        warnings.warn(message, MpppWarning, stacklevel=3)
    return table
