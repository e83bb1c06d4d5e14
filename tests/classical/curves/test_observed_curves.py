import numpy as np
import pytest
from scipy.stats import ksone

import mppp
from mppp import classical


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("powerlaw", lambda t: 1e6 * t**0.4),
        ("logseries", lambda t: 1e6 * (3 + np.log(t))),
        ("geometric", lambda t: 1e7 * t / (t + 3)),
    ],
)
def test_curve_fitting_recovers_its_own_law(family, law):
    t = np.arange(1.0, 11)
    found = classical.curve_fit(mppp.Accumulation(t, np.round(law(t))), family, [20, 40])
    np.testing.assert_allclose(found["species"], law(np.array([20.0, 40])), rtol=1e-5)


def test_the_dkw_band_is_a_little_wider_than_the_exact_one():
    times = np.linspace(0.001, 0.999, 400)
    band = classical.accumulation_band(mppp.Appearances({}, times, 1, resolution=0)).iloc[199]
    assert band["share"] == 0.5
    assert 1 < (band["upper"] - 0.5) / ksone.isf(0.025, 400) < 1.01
