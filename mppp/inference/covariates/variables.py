"""From a table of covariates to the columns of a regression."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mppp.data import InputError
from mppp.data.checks import Floats


class Covariate(NamedTuple):
    """A number, standardised; or a category, as a column for each level but the first. Every column has mean 0."""

    name: str
    values: pd.Series
    levels: tuple[Any, ...]

    @classmethod
    def of(cls, values: pd.Series) -> "Covariate":
        name, numeric = str(values.name), values.dtype.kind in "iuf"
        missing = ~np.isfinite(values.to_numpy(float, na_value=np.nan)) if numeric else values.isna()
        if missing.any():
            sample = values.index[missing][0]
            raise InputError(f'sample "{sample}": {name} is missing. Fill it in, or leave the sample or {name} out.')
        if values.nunique() < 2:
            raise InputError(f"{name} is the same in every sample, so it can explain nothing. Leave it out.")
        if numeric:
            return cls(name, values.astype(float), ())
        ordered = values.cat.remove_unused_categories().cat.categories if values.dtype == "category" else None
        levels = tuple(sorted(values.unique().tolist(), key=str) if ordered is None else ordered)
        if len(levels) > max(2, len(values) // 2):
            raise InputError(
                f"{name} has {len(levels)} levels in {len(values)} samples, too many to compare. Leave it out."
            )
        return cls(name, values.astype(object), levels)

    @property
    def terms(self) -> list[str]:
        return [f"{self.name}[{level}]" for level in self.levels[1:]] or [self.name]

    def columns(self, values: Any) -> Floats:
        """The row of the design matrix for each of these values."""
        if not self.levels:
            try:
                numbers = np.asarray(values, float)
            except (TypeError, ValueError):
                numbers = np.full(1, np.nan)
            if not np.isfinite(numbers).all():
                raise InputError(f"{self.name} is a number, so its levels must be numbers, not {list(values)!r}.")
            return ((numbers - self.values.mean()) / self.values.std())[:, None]
        for value in values:
            if value not in self.levels:
                raise InputError(f"{self.name} has no level {value!r}. Choose from {', '.join(map(str, self.levels))}.")
        shares = [(self.values == level).mean() for level in self.levels[1:]]
        return np.array([[value == level for level in self.levels[1:]] for value in values]) - np.array(shares)

    @property
    def default_levels(self) -> list[Any]:
        """A category's levels; a number's quartiles, or its ends where those are equal."""
        if self.levels:
            return list(self.levels)
        quartiles = self.values.quantile([0.25, 0.75], interpolation="nearest").unique().tolist()
        return quartiles if len(quartiles) == 2 else [self.values.min(), self.values.max()]
