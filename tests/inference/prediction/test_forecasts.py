import numpy as np
import pytest

import mppp
from tests import shared
from tests.benchmarks import assemblages, prediction

BIRD, TOMATO = mppp.datasets.load("bird"), mppp.datasets.load("tomato")
EFFORTS = np.unique(np.append(np.linspace(0.02, 3, 150), [1, 5, 10, 30, 100, 1e4]))


def assert_is_a_curve(table, sample):
    slopes = np.diff(table["species"]) / np.diff(table["effort"])
    # At the sample's own effort the slope passes from the singletons seen to those that the posterior expects.
    is_concave = (np.diff(slopes) <= 1e-6 * (1 + slopes[:-1])) | (table["effort"].to_numpy()[1:-1] == 1)
    assert (slopes >= -1e-9 * sample.species).all() and is_concave.all()
    assert (table[["lower", "upper"]][table["effort"] >= 1].diff()[1:] >= 0).all(axis=None)
    assert ((table["lower"] <= table["species"]) & (table["species"] <= table["upper"])).all()
    assert table.set_index("effort").loc[1, ["species", "lower", "upper"]].tolist() == [sample.species] * 3
    assert np.isfinite(table["upper"]).all() and table["coverage"].between(0, 1).all()


@pytest.mark.parametrize("name", ["bird", "tomato", "swine", "accident"])
def test_the_curve_rises_is_concave_and_joins_the_rarefaction(name):
    sample = mppp.datasets.load(name)
    table = mppp.forecast(sample, EFFORTS)
    assert_is_a_curve(table, sample)
    early = table[table["effort"] <= 1]
    exact = (1 - (1 - early["effort"].to_numpy()[:, None]) ** sample.counts) @ sample.frequencies
    np.testing.assert_allclose(early["species"], exact, rtol=1e-10)
    assert np.diff(mppp.forecast(sample, [1, 1.001])["species"])[0] == pytest.approx(
        sample.f(1) / 1000, abs=2 * sample.f(1) ** 0.5 / 1000
    )
    assert sum(member["weight"] for member in table.attrs["members"]) == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::mppp.MpppWarning")
def test_it_always_answers():
    for name, sample in shared.hard_samples().items():
        table = mppp.forecast(sample, EFFORTS)
        assert_is_a_curve(table, sample)
        assert sample.species > 20 or "says little" in table["note"].iloc[-1], name


def test_the_benchmark_targets():
    cases = assemblages.reference_cases()
    table = prediction.species(cases, prediction.posteriors(cases))
    assert (table.dropna().groupby("effort")["error"].mean() <= [0.0129, 0.067, 0.218]).all()
    assert (table.groupby("effort")["covered"].mean() >= 0.9).all() and table["covered"].mean() <= 0.99


def test_coverage_is_the_slope_of_the_forecast():
    table = mppp.forecast(TOMATO, [3, 3.0001])
    slope = np.diff(table["species"])[0] / 0.0001
    assert slope == pytest.approx((1 - table["coverage"][0]) * TOMATO.individuals, rel=1e-4)


def test_only_the_interval_depends_on_the_seed():
    first, second = (mppp.forecast(TOMATO, 10, seed=seed).iloc[0] for seed in (1, 2))
    assert first["species"] == second["species"] and first["upper"] != second["upper"]
    assert first["upper"] - first["lower"] == pytest.approx(second["upper"] - second["lower"], rel=0.15)


def test_an_even_assemblage_is_said_to_be_fitted_poorly():
    even = np.random.default_rng(0).poisson(8, 300)
    with pytest.warns(mppp.MpppWarning, match="no singletons"):
        assert "no singletons" in mppp.forecast(even[even > 1], 2)["note"][0]
    assert "poorly" in mppp.forecast(np.append(even, 1), 2)["note"][0] and not mppp.forecast(BIRD, 2)["note"][0]


def test_a_simulated_future():
    model = mppp.Lognormal(20_000, -1, 1.5)
    sample = model.simulate(seed=0)
    row = mppp.forecast(sample, 3).iloc[0]
    assert row["lower"] < sample.species + model.esac(3) - model.esac(1) < row["upper"] < 1.2 * row["lower"]
    assert row["coverage"] == pytest.approx(1 - model.good_turing(0, 3), abs=0.01)
    twice = mppp.forecast(sample, 3, at_least=2).iloc[0]
    assert twice["lower"] < model.esac(3) - model.expected_frequencies(1, 3) < twice["upper"] < 1.07 * twice["lower"]
    # The singletons at effort t number t ψ′(t).
    singletons = 3 * (1 - row["coverage"]) * sample.individuals
    assert twice["species"] == pytest.approx(row["species"] - singletons, rel=1e-3)


def test_filtered_singletons_are_noticed_and_handled():
    model = mppp.Lognormal(20_000, 0, 1.5)
    filtered = mppp.Frequencies(model.simulate(seed=0).to_dict() | {1: 0})
    with pytest.warns(mppp.MpppWarning, match="min_count=2"):
        mppp.forecast(filtered)
    row = mppp.forecast(filtered, 4, min_count=2).iloc[0]
    assert row["lower"] < model.esac(4) - model.expected_frequencies(1, 4) < row["upper"] < 1.3 * row["lower"]


def test_units_of_effort_agree():
    hours = mppp.Frequencies(BIRD.to_dict(), effort=3)
    found = [mppp.forecast(hours, *at[:1], unit=at[1]) for at in [(2, "multiples"), (1290, "individuals"), (6, "own")]]
    assert len({table["species"][0] for table in found}) == 1


def test_effort_needed_inverts_the_forecast():
    for name, targets in [("species", [1000, 3000]), ("coverage", [0.3, 0.7])]:
        needed = mppp.effort_needed(TOMATO, **{name: targets})
        np.testing.assert_allclose(mppp.forecast(TOMATO, needed["effort"])[name], targets, rtol=1e-5)
        assert (needed["lower"] < needed["effort"]).all() and (needed["effort"] < needed["upper"]).all()
    assert mppp.effort_needed(BIRD, species=1e9)["effort"][0] == np.inf


def test_other_types_of_sample_give_nearly_the_same_forecast():
    row, early = mppp.forecast(TOMATO, 3).iloc[0], mppp.classical.accumulation(TOMATO, np.linspace(0.05, 1, 20))
    for sample in (mppp.design.censor(TOMATO, 3), mppp.Accumulation(early["effort"], early["estimate"].round())):
        assert row["lower"] < mppp.forecast(sample, 3)["species"][0] < row["upper"]


def test_a_backtest_beats_chao1_on_a_long_tail():
    row = mppp.backtest(shared.frequencies("alice"), 10, replicates=8).iloc[0]
    assert row["truth"] == 2651 and row["error"] < row["chao1_error"] / 2


@pytest.mark.parametrize(
    "options", [{"effort": -1}, {"effort": 1e9}, {"unit": "days"}, {"at_least": 99}, {"level": 95}]
)
def test_bad_arguments(options):
    with pytest.raises(mppp.InputError):
        mppp.forecast(BIRD, **options)
