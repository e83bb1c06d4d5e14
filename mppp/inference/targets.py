"""Quantities by name: what a survey is meant to estimate, or groups are compared on."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Floats
from mppp.inference import quantities
from mppp.models.model import Model, family_of, parameters_of

_NUMBERED = re.compile(r"(hill|esac)_(\d*\.?\d+(?:e[-+]?\d+)?)")


class Target(NamedTuple):
    """A parameter's name, "richness", "hill_Q" for order Q, or "esac_T" for the species expected by effort T.

    "species" is those expected by the model's own effort.
    """

    name: str
    kind: str
    """One of "parameter", "hill" and "esac"."""
    argument: float
    """The order or the effort. For a parameter, the effort to which it refers."""

    @classmethod
    def named(cls, name: Any, models: Model) -> "Target":
        parameters = parameter_names(models)
        if isinstance(name, str):
            if name == "species":
                return cls(name, "esac", float(models.effort[0]))
            if name in parameters:
                return cls(name, "parameter", float(models.effort[0]))
            match = _NUMBERED.fullmatch("hill_0" if name == "richness" else name)
            if match and float(match[2]) < np.inf and (match[1] == "hill" or float(match[2]) > 0):
                return cls(name, match[1], float(match[2]))
        raise InputError(
            f"There is no target {name!r}. Choose a parameter ({', '.join(parameters)}), richness, a Hill number such "
            "as hill_1, or the species expected by some effort, such as esac_10."
        )

    @property
    def is_richness(self) -> bool:
        return self.kind == "hill" and self.argument == 0

    def value(self, models: Model) -> Floats:
        """A value for each model. They share one effort, which need not be the one that the target was made for."""
        if self.kind == "hill":
            return quantities.hill(models, np.array([self.argument]))[:, 0]
        multiple = self.argument / models.effort[0]
        if self.kind == "esac":
            return quantities.esac(models, np.array([multiple]))[:, 0]
        if multiple == 1:
            return np.asarray(parameters_of(models)[self.name])

        def slope() -> Floats:
            """ψ′(t) = E N₁(t)/t."""
            return quantities.frequencies(models, np.ones(1), multiple)[:, 0] / self.argument

        return np.asarray(family_of(models).parameter_at_other_effort(self.name, parameters_of(models), slope))


def effort_of_target(name: Any) -> float:
    """The T of "esac_T", and NaN for any other target."""
    match = _NUMBERED.fullmatch(name) if isinstance(name, str) else None
    return float(match[2]) if match and match[1] == "esac" else np.nan


def parameter_names(models: Model) -> list[str]:
    return [name for name in parameters_of(models) if name not in family_of(models).limit_parameters]


def named_targets(given: str | Sequence[str], models: Model) -> list[Target]:
    names = [given] if isinstance(given, str) or not np.iterable(given) else list(given)
    if not names:
        raise InputError("target is empty. Name at least one, such as hill_1.")
    return list(dict.fromkeys(Target.named(name, models) for name in names))
