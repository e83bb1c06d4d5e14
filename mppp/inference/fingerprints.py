"""Telling one version of a user's family from another.

Its values are compared and not its source, which leaves out the constants and functions that it uses, and which changes
with every comment.
"""

import numpy as np

from mppp.inference import quantities
from mppp.models.families import BUILT_IN
from mppp.models.family import Family, TypicalCounts
from mppp.models.model import parameters_of

_COUNTS = np.array([1.0, 2.0, 3.0, 8.0])
_MULTIPLES = (0.01, 1.0, 100.0)


def fingerprint(family: Family) -> dict[str, float]:
    """The parameters and some expected frequencies near each of the family's starts. Empty for a built-in family."""
    if family.model_type in BUILT_IN:
        return {}
    starts = np.array(family.starts(TypicalCounts(np.array(0.7), np.array(20.0))), float)
    # A typical value is often a round one, at which two formulas may happen to agree.
    x = np.clip(starts + 0.1 * np.sqrt(2 + np.arange(starts.shape[1])), *family.box)
    models = quantities.models_at(family, x, np.zeros(len(x)), 1.0)
    columns = dict(parameters_of(models))
    for multiple in _MULTIPLES:
        frequencies = quantities.frequencies(models, _COUNTS, multiple).T
        columns |= {f"E N{k:g}({multiple:g})": column for k, column in zip(_COUNTS, frequencies, strict=True)}
    return {f"{name} at point {i}": float(value) for name in columns for i, value in enumerate(columns[name])}
