"""Forecasts of surveys in units, and the plans that rest on them."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import mppp
from mppp.inference.prediction.unit_patterns import UnitPatterns
from tests.benchmarks import assemblages, prediction


def survey(ordered=False, units=40, sizes=1.0, drift=0.0, seed=0, **options):
    """Each species has a rate, and a place along the order on which it centres if there is any drift."""
    rng, place = np.random.default_rng(seed), np.linspace(0, 1, units)[:, None]
    rates = rng.gamma(0.4, 0.4, 2000) * np.exp(-drift * (place - rng.uniform(-0.5, 1.5, 2000)) ** 2)
    return mppp.Units(rng.poisson(rates * np.reshape(sizes, (-1, 1))), ordered, **options)


def patterns(sample):
    return mppp.forecast(sample, 2).attrs["patterns"]


def test_independent_species_show_no_pattern():
    found = pd.DataFrame(UnitPatterns.of(survey(True, seed=seed)) for seed in range(200)).mean()
    np.testing.assert_allclose(found, 1, atol=0.04)


def test_each_pattern_is_found_where_it_is():
    sizes = np.tile([0.2, 1.8], 20)
    unequal = patterns(survey(sizes=sizes))
    assert unequal["clumping"] > 2.5 and unequal["inequality"] > 1.3 and "turnover" not in unequal
    explained = patterns(survey(sizes=sizes, effort=sizes))
    assert explained["clumping"] < 1.6 and explained["inequality"] < 1.02
    assert patterns(survey(True, drift=30))["turnover"] > 1.3
    assert patterns(survey(True, sizes=np.linspace(0.3, 2, 40)))["trend"] > 1.2


def test_unequal_efforts_forecast_what_equal_ones_do():
    sizes = np.tile([0.1, 1.9], 20)
    truth = 2000 * (1 - (1 + 0.4 * 120) ** -0.4)
    for sample in (survey(), survey(sizes=sizes, effort=sizes)):
        row = mppp.forecast(sample, 120, unit="own").iloc[0]
        assert row["lower"] < truth < row["upper"] and row["species"] == pytest.approx(truth, rel=0.04)


@pytest.mark.parametrize("ordered", [False, True])
def test_the_coverage_says_what_the_next_unit_adds(ordered):
    sample = survey(ordered, sizes=np.tile([0.2, 1.8], 20), drift=5)
    now, next_one = mppp.forecast(sample, [40, 41], unit="units").to_dict("records")
    assert next_one["species"] - now["species"] == pytest.approx((1 - now["coverage"]) * sample.incidences / 40)


def test_below_its_effort_the_curve_is_the_mean_of_all_subsets_or_the_surveys_own():
    table = survey(units=7).table.toarray()[:, :60]
    subsets = [table[list(rows)].any(0).sum() for rows in combinations(range(7), 3)]
    row = mppp.forecast(mppp.Units(table), 3, unit="units").iloc[0]
    assert row["species"] == pytest.approx(np.mean(subsets))
    assert min(subsets) <= row["lower"] < row["upper"] <= max(subsets)
    assert row["coverage"] == pytest.approx(mppp.classical.curve(mppp.Units(table), 0, 3, bootstrap=0)["coverage"][0])
    in_order = mppp.forecast(mppp.Units(table, True), range(1, 8), unit="units")
    np.testing.assert_allclose(in_order["species"], (table.cumsum(0) > 0).sum(1))


@pytest.mark.parametrize("ordered", [False, True])
def test_the_forecast_rises_from_the_sample_and_slows(ordered):
    sample = survey(ordered, drift=3)
    table = mppp.forecast(sample, np.arange(1, 12))
    assert table["species"][0] == sample.species and (np.diff(table["species"], 2) < 0).all()
    assert (table[["species", "lower", "upper", "coverage"]].diff()[1:] >= 0).all(axis=None)
    assert [bool(note) for note in table["note"]] == [False] * 10 + [True]


def test_a_complete_survey_expects_next_to_nothing_more():
    table = np.random.default_rng(0).random((60, 40)) < 0.5
    row = mppp.forecast(mppp.Units(table), 10).iloc[0]
    assert round(row["species"]) == row["lower"] == 40 and row["upper"] < 45
    assert mppp.effort_needed(mppp.Units(table), species=41)["effort"][0] > 60 * 100
    assert "No more units" in mppp.design.plan(mppp.Units(table), precision=0.01).recommendation


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("table", [[[3, 1]] * 5, [[0, 0]] * 9 + [[1, 2]], np.eye(3)], ids=["alike", "empty", "uniques"])
def test_degenerate_tables_get_an_answer_and_a_caution(table, ordered):
    found = mppp.forecast(mppp.Units(table, ordered), [0.5, 2, 10])
    assert np.isfinite(found.drop(columns="note")).all(axis=None) and "says little" in found["note"][1]
    assert (found["lower"] <= found["species"]).all() and (found["species"] <= found["upper"]).all()


def test_one_unit():
    with pytest.raises(mppp.UndeterminedError, match="One unit"):
        mppp.forecast(mppp.Units([[3, 1, 1]]))
    assert np.isfinite(mppp.forecast(mppp.Incidence({1: 5}, units=1), [0.5, 2])[["upper", "coverage"]]).all(axis=None)


def test_effort_needed_answers_in_whole_units():
    sample = survey()
    target = sample.species + 100
    needed = mppp.effort_needed(sample, species=target)["effort"][0]
    before, after = mppp.forecast(sample, [needed - 1, needed], unit="units")["species"]
    assert needed == round(needed) > 40 and before < target <= after


def test_a_backtest_leaves_out_units_or_the_end():
    sample = survey(True, drift=5)
    row, start = mppp.backtest(sample, 4).iloc[0], mppp.Units(sample.table[:10], True)
    assert (row["truth"], row["thinned"]) == (sample.species, start.species)
    assert row["forecast"] == pytest.approx(mppp.forecast(start, 4)["species"][0])
    at_random = mppp.backtest(survey(), [2, 100], replicates=10)
    assert at_random["thinned"][0] == pytest.approx(mppp.forecast(survey(), 0.5)["species"][0], rel=0.02)
    assert at_random["covered"][0] > 0.8 and "chao2" in at_random and "too few" in at_random["note"][1]


def test_a_plan_spends_its_budget_or_completes_the_list():
    sample = survey()
    bought = mppp.design.plan(sample, cost_per_record=0, cost_per_effort=10, budget=255)
    assert bought.best[["more", "units", "cost"]].tolist() == [25, 65, 250]
    assert bought.best["species"] == pytest.approx(mppp.forecast(sample, 65, unit="units")["species"][0])
    units = mppp.design.plan(sample, precision=0.05).best["units"]
    before, after, target = mppp.forecast(sample, [units - 1, units, 400], unit="units")["species"]
    assert before < 0.95 * target <= after
    assert "As found, in order" in mppp.plots.design(bought).get_legend_handles_labels()[1]
    for options, message in [
        ({"rho": 2}, "no family or rho"),
        ({"target": "hill_1"}, "esac_400"),
        ({"budget": 1}, "not buy"),
    ]:
        with pytest.raises(mppp.MpppError, match=message):
            mppp.design.plan(sample, **options)


def test_several_assemblages_get_what_each_would_alone(tmp_path):
    rows = [
        (site, unit, f"sp{s}")
        for site in "AB"
        for unit, s in np.argwhere(survey(units=8, seed=ord(site)).table.toarray()[:, :90])
    ]
    records = pd.DataFrame(rows, columns=["site", "plot", "species"])
    several = mppp.read(records, ordered=True, sample_column="site")
    table = mppp.forecast(several, 3, chunk=1, checkpoint=tmp_path)
    assert table["upper"].tolist() == [mppp.forecast(several[name], 3)["upper"][0] for name in "AB"]
    with pytest.raises(mppp.InputError):
        mppp.forecast(mppp.read(records, layout="units", sample_column="site"), 3, chunk=1, checkpoint=tmp_path)


@pytest.mark.slow
def test_the_real_surveys():
    cases = assemblages.unit_cases()
    scores = (
        prediction.species(cases, prediction.posteriors(cases)).groupby("kind")[["error", "covered", "score"]].mean()
    )
    # 1.15 and 1.1 times the errors of a model with a prior of its own for each kind.
    assert (scores["error"] <= [0.171, 0.135]).all() and (scores["score"] <= [1.45, 0.95]).all()
    assert scores["covered"].between(0.9, 0.98).all()
