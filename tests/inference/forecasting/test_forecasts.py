import numpy as np
import pytest

import mppp
from tests import shared
from tests.benchmarks import forecast as benchmark

BIRD, TOMATO = mppp.datasets.load("bird"), mppp.datasets.load("tomato")
EFFORTS = np.unique(np.append(np.linspace(0.02, 3, 150), [1, 5, 10, 30, 100, 1e4]))


def assert_is_a_curve(table, sample):
    slopes = np.diff(table["species"]) / np.diff(table["effort"])
    assert (slopes >= -1e-9 * sample.species).all() and (np.diff(slopes) <= 1e-6 * (1 + slopes[:-1])).all()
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
    assert sum(member["weight"] for member in table.attrs["members"]) == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::mppp.MpppWarning")
def test_it_always_answers():
    for name, sample in shared.hard_samples().items():
        table = mppp.forecast(sample, EFFORTS)
        assert_is_a_curve(table, sample)
        assert sample.species > 20 or "says little" in table["note"].iloc[-1], name


def test_the_benchmark_targets():
    table = benchmark.forecasts(benchmark.cases())
    assert (benchmark.errors(table)["error"] <= [0.0129, 0.067, 0.218]).all()
    assert table.groupby("effort")["covered"].mean().between(0.9, 0.99).all()


def test_a_simulated_future():
    model = mppp.Lognormal(20_000, -1, 1.5)
    sample = model.simulate(seed=0)
    row = mppp.forecast(sample, 3).iloc[0]
    assert row["lower"] < sample.species + model.esac(3) - model.esac(1) < row["upper"] < 1.2 * row["lower"]
    assert row["coverage"] == pytest.approx(1 - model.good_turing(0, 3), abs=0.01)
    twice = mppp.forecast(sample, 3, at_least=2)["species"][0]
    assert twice == pytest.approx(model.esac(3) - model.expected_frequencies(1, 3), rel=0.02)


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
