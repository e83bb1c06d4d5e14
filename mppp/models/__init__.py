"""Mixed Poisson partition processes: pure, differentiable functions of their parameters.

Users hold a `Model` (`model`), whose methods run the formulas of `evaluation` and `simulation`. Each of the `families`
supplies two things, and inference uses nothing else of it:

- a `Shape` (`shape`), which computes expected frequencies at unit scale;
- a `Family` (`family`), which says how shapes are named by parameters, searched by a fit and weighted by a prior.

`family_of`, `process_of` and `model_of`, in `model`, pass between the two sides.
"""

from mppp.models.families.custom import Parameter
from mppp.models.families.ldr1 import LDR1
from mppp.models.families.ldr1_cases import Geometric, LogSeries, Poisson, PowerLaw
from mppp.models.families.ldr2 import LDR2
from mppp.models.families.lognormal import Lognormal
from mppp.models.families.rate_model import RateModel
from mppp.models.families.rdr1 import RDR1
from mppp.models.families.slope_model import SlopeModel
from mppp.models.families.smooth import Smooth
from mppp.models.model import Model

__all__ = [
    "LDR1",
    "LDR2",
    "RDR1",
    "Geometric",
    "LogSeries",
    "Lognormal",
    "Model",
    "Parameter",
    "Poisson",
    "PowerLaw",
    "RateModel",
    "SlopeModel",
    "Smooth",
]
