"""What every family derives from its expected frequencies, against Table 1 of Li and Li and SciPy."""

import pickle

import numpy as np
import pytest
from scipy import stats

import mppp

K = np.arange(1, 90)
MODELS = [
    mppp.LDR1(14.7, 0.044, 0.77),
    mppp.LDR2(14.7, 0.2, 0.4, 3),
    mppp.RDR1(12, 0.05, 1.4, 0.6, 0.7),
    mppp.RDR1(12, 0.6, np.inf, 0.2, np.inf, r2=2),
    mppp.Lognormal(85, 1.2, 0.5),
    mppp.Geometric(5, 300, effort=1000),
]


def test_named_cases_have_their_textbook_distributions():
    t, b = 2.5, 0.4
    poisson = stats.poisson(t / b)
    np.testing.assert_allclose(mppp.Poisson(3, b).abundance_distribution(K, t), poisson.pmf(K) / poisson.sf(0))
    np.testing.assert_allclose(
        mppp.Geometric(3, b).abundance_distribution(K, t), stats.geom.pmf(K, 2 * b / (2 * b + t))
    )
    np.testing.assert_allclose(mppp.LogSeries(3, b).abundance_distribution(K, t), stats.logser.pmf(K, t / (t + b)))
    assert mppp.PowerLaw(3, 4).esac(t) == pytest.approx(4 * t**0.75)


def test_derivative_ratios_are_the_defining_curves():
    t = np.array([0, 0.3, 1, 8])
    np.testing.assert_allclose(MODELS[0].derivative_ratio(t), 0.044 + 0.77 * t)
    np.testing.assert_allclose(MODELS[1].derivative_ratio(t, order=2), (0.2 + 0.4 * t) / 1.4)
    np.testing.assert_allclose(MODELS[2].derivative_ratio(t), 1 / (0.6 / (t + 0.05) + 0.7 / (t + 1.4)))
    np.testing.assert_allclose(mppp.PowerLaw(3, 4).derivative_ratio(t), 4 * t)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_distributions_add_up(model):
    k = np.arange(1, 1000)
    probabilities = model.abundance_distribution(k)
    assert probabilities.sum() == pytest.approx(1, rel=1e-10)
    assert model.good_turing(k - 1).sum() == pytest.approx(1, rel=1e-10)
    for s in (-0.5, 0, 0.7, 1):
        assert model.generating_function(s) == pytest.approx(probabilities @ s**k, abs=1e-10)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_ends_of_the_curve(model):
    assert list(model.esac([0, np.inf])) == [0, model.richness()]
    assert list(model.expected_frequencies([1, 2], 0)) == [0, 0]
    np.testing.assert_allclose(model.log_derivative([1, 3], 0), model.log_derivative([1, 3], 1e-13), rtol=1e-9)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_params_and_pickles_rebuild_the_model(model):
    for copy in (type(model)(**model.params, effort=model.effort), pickle.loads(pickle.dumps(model))):
        assert copy.esac(3) == pytest.approx(model.esac(3), rel=1e-12)


def test_the_unit_of_effort_changes_nothing():
    days, hours = mppp.RDR1(12, 0.05, 1.4, 0.6, 0.7), mppp.RDR1(0.5, 1.2, 33.6, 0.6, 0.7, effort=24)
    np.testing.assert_allclose(hours.hill([0, 1, 2]), days.hill([0, 1, 2]))
    assert hours.esac(72) == pytest.approx(days.esac(3))
    assert hours.log_derivative(3, 72) == pytest.approx(days.log_derivative(3, 3) - 3 * np.log(24))


def test_arguments_broadcast():
    table = MODELS[2].expected_frequencies([[1], [70]], [0.5, 1, 2])
    assert table.shape == (2, 3)
    assert table[1, 2] == pytest.approx(MODELS[2].expected_frequencies(70, 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mppp.LDR1(-1, 1, 1), "a must be finite and above 0, not -1"),
        (lambda: mppp.LDR1(1, np.nan, 1), "b must be"),
        (lambda: mppp.LDR1(1, 0, 1), "c must be above 1"),
        (lambda: mppp.LDR1([1, 2, 3], [1, 2], 1), "do not broadcast"),
        (lambda: mppp.RDR1(1, 0, 1, 1.2, 1), "c must be below 1"),
        (lambda: mppp.RDR1(1, 1, np.inf, 1, np.inf), "r2"),
        (lambda: mppp.RDR1(1, 1, 2, 1, 1, r2=3), "r2"),
        (lambda: mppp.Lognormal(1, "x", 1), "mu must be a number"),
        (lambda: MODELS[0].esac(-1), "t must be 0 or more"),
        (lambda: MODELS[0].log_derivative(1.5), "k must be a whole number"),
        (lambda: MODELS[0].hill(-1), "q must be"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(mppp.InputError, match=message):
        call()
