import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom

import mppp
from mppp.classical.inputs.sample_set import gather
from mppp.classical.resampling import new_samples
from mppp.classical.resampling.assemblages import bootstrap_assemblage

TABLE = {1: 300, 2: 110, 3: 40, 6: 5, 25: 2}
SAMPLES = [mppp.Frequencies(TABLE), mppp.Incidence(TABLE, 30)]


@pytest.mark.parametrize(("sample", "n"), list(zip(SAMPLES, (720, 30), strict=True)))
def test_the_assemblage_of_appendix_g(sample, n):
    source = bootstrap_assemblage(gather(sample, "").tallies)
    shares, unseen = sample.counts / n, np.ceil((n - 1) / n * 300**2 / 220)
    missed = 300 / n * (n - 1) * 300 / ((n - 1) * 300 + 220)
    factor = missed / (sample.frequencies @ (shares * (1 - shares) ** n))
    assert source.species.tolist() == [*TABLE.values(), unseen]
    assert_allclose(source.probabilities, [*shares * (1 - factor * (1 - shares) ** n), missed / unseen])


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("max_species", [0, 10**6], ids=["by class", "by species"])
def test_replicates_have_the_exact_moments(sample, max_species, monkeypatch):
    monkeypatch.setattr(new_samples, "MAX_SPECIES_DRAWN_SINGLY", max_species)
    source, times = bootstrap_assemblage(gather(sample, "").tallies), 1000
    drawn = new_samples.resample(source, times, np.random.default_rng(0))
    chances, n = np.repeat(source.probabilities, source.species), source.size
    for k in (1, 2, 5):
        assert abs(drawn.f(k).mean() - binom.pmf(k, n, chances).sum()) < 4 * drawn.f(k).std() / times**0.5
    absent = (1 - chances) ** n
    both = np.outer(absent, absent) if source.incidence else (1 - np.add.outer(chances, chances)) ** n
    np.fill_diagonal(both, absent)
    assert drawn.species.std() == pytest.approx((both.sum() - absent.sum() ** 2) ** 0.5, rel=0.08)
    assert source.incidence or (drawn.total == n).all()
