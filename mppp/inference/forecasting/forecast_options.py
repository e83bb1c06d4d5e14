"""The options that forecasts share, checked once, and the curve that they give for a sample."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from mppp.data import Appearances, Frequencies, Incidence, InputError, Sample, UndeterminedError, Units, as_sample
from mppp.data.checks import MAX_THRESHOLD, confidence_level, random_generator, whole_number
from mppp.inference.forecasting.ensemble import Ensemble, NormalScores
from mppp.inference.forecasting.forecast_curve import ForecastCurve
from mppp.inference.forecasting.singletons import SingletonCheck
from mppp.inference.forecasting.units_curve import AT_RANDOM, IN_ORDER, UnitsCurve, UnitSettings, is_ordered
from mppp.inference.forecasting.window_fit import ForecastSettings
from mppp.inference.likelihood.count_window import ONE_UNIT

EffortUnit = Literal["multiples", "individuals", "units", "own"]

_DEFAULT_SETTINGS = ForecastSettings()


class ForecastOptions(NamedTuple):
    """The names of these fields are part of the checkpoint format."""

    unit: str = "multiples"
    at_least: int = 1
    min_count: int = 1
    level: float = 0.95
    seed: int = 0

    @classmethod
    def checked(
        cls, *, unit: str = "multiples", at_least: int | None = None, min_count: int, level: float, seed: Any
    ) -> "ForecastOptions":
        if unit not in get_args(EffortUnit):
            raise InputError(f'unit must be "multiples", "individuals", "units" or "own", not {unit!r}.')
        min_count = whole_number(min_count, "min_count")
        at_least = min_count if at_least is None else whole_number(at_least, "at_least")
        if max(min_count, at_least) > MAX_THRESHOLD:
            raise InputError(f"min_count and at_least can be {MAX_THRESHOLD} at most here.")
        return cls(unit, at_least, min_count, confidence_level(level), int(random_generator(seed).integers(2**63)))

    def curve(self, data: Any, settings: ForecastSettings = _DEFAULT_SETTINGS) -> ForecastCurve:
        return self.curves([self.checked_sample(data)], settings)[0]

    def curves(self, samples: Sequence[Sample], settings: ForecastSettings = _DEFAULT_SETTINGS) -> list[ForecastCurve]:
        """The curves of samples that have passed `checked_sample`. Each is what the sample would have alone."""
        scores = NormalScores.shuffled(random_generator(self.seed))
        kinds = [
            (IN_ORDER if is_ordered(each) else AT_RANDOM) if isinstance(each, Incidence) else None for each in samples
        ]
        curves: dict[UnitSettings | None, Iterator[ForecastCurve]] = {}
        for kind in set(kinds):
            chosen: list[Any] = [sample for sample, its_kind in zip(samples, kinds, strict=True) if its_kind == kind]
            if kind is None:
                curves[kind] = self._curves_of_individuals(chosen, scores, settings)
            else:
                curves[kind] = iter(UnitsCurve.of_each(chosen, self.level, scores, kind))
        return [next(curves[kind]) for kind in kinds]

    def _curves_of_individuals(
        self, samples: Sequence[Sample], scores: NormalScores, settings: ForecastSettings
    ) -> Iterator[ForecastCurve]:
        max_counts = tuple(edge for edge in settings.max_counts if edge >= self.at_least)
        ensembles = Ensemble.of_each(samples, self.min_count, settings._replace(max_counts=max_counts))
        checks = SingletonCheck.of_each(samples) if self.min_count == 1 else [None] * len(samples)
        for sample, ensemble, check in zip(samples, ensembles, checks, strict=True):
            yield ForecastCurve(sample, ensemble, self.min_count, self.at_least, self.level, scores, singletons=check)

    def checked_sample(self, data: Any) -> Sample:
        sample, threshold = as_sample(data), max(self.min_count, self.at_least)
        if isinstance(sample, Appearances) and not sample.times.size:
            # No species reached ρ, so the counts are complete.
            table = zip(sample.counts.tolist(), sample.frequencies.tolist(), strict=True)
            sample = Frequencies(dict(table), sample.effort)
        if threshold > 1 and not isinstance(sample, Frequencies):
            raise InputError("min_count and at_least are for counts of individuals. Leave them out for this sample.")
        if isinstance(sample, Frequencies) and threshold >= (sample.open_from or np.inf):
            raise InputError(f"Counts from {sample.open_from} up are in one class, and this forecast needs them apart.")
        if isinstance(sample, Units) and sample.units == 1:
            raise UndeterminedError(ONE_UNIT)
        return sample

    def effort_spent(self, sample: Sample) -> float:
        """The sample's own effort, in the unit asked for."""
        if self.unit == "multiples":
            return 1.0
        if self.unit == "own":
            return float(sample.effort)
        if self.unit == "units":
            if not isinstance(sample, Incidence):
                raise InputError('This sample has no sampling units. Give effort in "multiples" or its "own" unit.')
            return float(sample.units)
        if isinstance(sample, Units) and sample.has_counts:
            return float(sample.table.sum())
        if not isinstance(sample, Frequencies):
            raise InputError('This sample does not count individuals. Give effort in "multiples" or its "own" unit.')
        return float(sample.individuals)
