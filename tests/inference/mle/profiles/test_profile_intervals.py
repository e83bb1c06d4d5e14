import numpy as np
import pytest

import mppp
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.poisson import Likelihood
from mppp.inference.mle.profiles.profile_intervals import profile_intervals
from mppp.inference.mle.profiles.profile_likelihood import ProfileLikelihood
from mppp.inference.mle.profiles.reported_quantities import Parameters
from mppp.inference.mle.search import maximise
from mppp.models.families import as_family

BIRD = mppp.datasets.load("bird")


def test_the_intervals_of_many_samples_together_are_those_of_each_alone():
    samples, family = [BIRD, *map(mppp.datasets.load, ("tomato", "accident"))], as_family("ldr1")
    batch = Batch.of([Likelihood.of(sample) for sample in samples])
    profile = ProfileLikelihood(family, batch, maximise(family, batch), np.ones(3))
    together = np.stack(profile_intervals(profile, Parameters(), np.arange(3.0), 0.95), axis=-1)
    assert np.array_equal(together, [mppp.fit(sample).profile()[["lower", "upper"]] for sample in samples])


@pytest.mark.slow
def test_an_end_that_lies_on_a_boundary_of_the_family_is_followed_along_it():
    """The birds' LDR2 fit is their LDR1 fit. Its richness and Shannon diversity are finite only while alpha is 0."""
    ldr1, ldr2 = (mppp.fit(BIRD, family).profile([0, 1]) for family in ("ldr1", "ldr2"))
    assert ldr2["lower"].to_numpy() == pytest.approx(ldr1["lower"].to_numpy(), rel=1e-4)
    assert (ldr2["upper"] == np.inf).all()
