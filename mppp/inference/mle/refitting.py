"""Maximum likelihood for simulated replicates, whose optima all lie near one that is known."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mppp.data.checks import Floats
from mppp.inference.likelihood.batch import Batch
from mppp.inference.mle.search import Maxima, default_starts, maximise_from, refine, retry_doubtful
from mppp.inference.mle.surrogate import ChebyshevSurrogate
from mppp.models.family import Family

Simulator = Callable[[range], Batch]
"""Makes the replicates with these numbers."""

_PILOT_REPLICATES = 64


class WarmStart(NamedTuple):
    """Where the optima of one design's replicates are to be found."""

    typical_optimum: Floats
    default_starts: Floats
    surrogate: ChebyshevSurrogate | None

    @classmethod
    def of(cls, family: Family, typical: Batch, optimum: Maxima, simulate: Simulator) -> "WarmStart":
        """From a typical sample with its optimum."""
        surrogate = ChebyshevSurrogate.around(family, optimum, simulate(range(_PILOT_REPLICATES)))
        return cls(optimum.x, default_starts(family, typical)[0], surrogate)


def refit(family: Family, batch: Batch, warm_start: WarmStart) -> Maxima:
    """The maximum likelihood of each replicate. The family's own starts are tried too where the result is in doubt."""

    def for_each_replicate(starts: Floats) -> Floats:
        return np.broadcast_to(starts, (len(batch.species), *starts.shape))

    if warm_start.surrogate is None:
        optima = maximise_from(family, batch, for_each_replicate(warm_start.typical_optimum))
    else:
        optima = warm_start.surrogate.maximise(batch, family.box)
        refine(family, batch, optima, np.flatnonzero(~optima.converged))
    retry_doubtful(family, batch, optima, for_each_replicate(warm_start.default_starts))
    return optima._replace(converged=optima.converged & (batch.species > 0))
