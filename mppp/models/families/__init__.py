"""The list of families, each defined in a module of its own with its shape, its fit's coordinates and its prior.

`ldr1`, `ldr1_cases`, `ldr2` and `rdr1` build on the shapes of `pole_products`. `lognormal` and `smooth` stand alone,
and `wide_smooth` joins those two for regressions. `slope_model` and `rate_model` are the two ways to write a `custom`
family.
"""

from inspect import isabstract, signature

from mppp.data import InputError
from mppp.models.families.ldr1 import LDR1
from mppp.models.families.ldr1_cases import Geometric, LogSeries, Poisson, PowerLaw
from mppp.models.families.ldr2 import LDR2
from mppp.models.families.lognormal import Lognormal
from mppp.models.families.rdr1 import RDR1
from mppp.models.families.smooth import Smooth
from mppp.models.families.wide_smooth import WideSmoothFamily
from mppp.models.family import Family, RateRange
from mppp.models.model import Model, family_of

COMPARED_BY_DEFAULT: tuple[type[Model], ...] = (Poisson, Geometric, LogSeries, PowerLaw, LDR1, LDR2, RDR1, Lognormal)
BUILT_IN: tuple[type[Model], ...] = (*COMPARED_BY_DEFAULT, Smooth)

FamilyName = str | type[Model]
"""How users give a family: by its name or its class."""


def as_family(family: FamilyName) -> Family:
    if isinstance(family, type) and issubclass(family, Model):
        if not hasattr(family, "family"):
            raise InputError(f"{family.__name__} is not a family. Derive one from mppp.SlopeModel or mppp.RateModel.")
        if isabstract(family) or not family_of(family).coordinates:
            missing = ", ".join(sorted(family.__abstractmethods__)) or "parameters"
            raise InputError(f"{family.__name__} is not a complete family: it has to define {missing}.")
        return family_of(family)
    by_name = {model_type.family: model_type for model_type in BUILT_IN}
    if not isinstance(family, str) or family.lower() not in by_name:
        raise InputError(f"There is no family {family!r}. Choose from {', '.join(by_name)}, or pass a model class.")
    return family_of(by_name[family.lower()])


def over_range(family: Family, rates: RateRange) -> Family:
    """The family as one model of samples that differ in effort."""
    return WideSmoothFamily.over(rates) if family.model_type is Smooth else family


def model_by_name(name: str, values: dict[str, float]) -> Model:
    """A model, from its family's name and its parameters."""
    model_type = as_family(name).model_type
    try:
        signature(model_type).bind(**values)
    except TypeError:
        parameters = signature(model_type).parameters.values()
        needed = [each.name for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]
        raise InputError(f"{name} takes {', '.join(needed)}, but got {', '.join(values) or 'no parameters'}.") from None
    return model_type(**values)
