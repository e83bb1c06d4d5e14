import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest

import mppp
from tests import shared
from tests.benchmarks import assemblages, prediction

BIRD = mppp.datasets.load("bird")
RNG = np.random.default_rng(0)
RATES = RNG.lognormal(0, 1.3, 400)
COUNTS = RNG.poisson(RATES)


def holds(table, abundances):
    truth = [assemblages.hill(abundances, np.ones(abundances.size), q) for q in table["q"]]
    return ((table["lower"] <= truth) & (truth <= table["upper"])).all()


def test_the_table_falls_with_the_order_and_holds_the_truth():
    table = mppp.diversity(COUNTS, [0, 0.01, 0.5, 1, 1.5, 2, 3, 10])
    assert (
        list(table.columns) == ["q", "estimate", "lower", "upper", "effort", "note"]
        and (table["effort"] == 100).all()
        and holds(table.iloc[[0, 3, 4, 5]], RATES)
    )
    assert table["estimate"].is_monotonic_decreasing and "no upper limit" in table["note"][0]
    assert table.iloc[[3]].reset_index(drop=True).equals(mppp.diversity(COUNTS, 1))


def test_the_unbiased_estimate_of_order_two_is_in_the_middle_of_the_interval():
    n, row = COUNTS.sum(), mppp.diversity(COUNTS, 2, level=0.5).iloc[0]
    assert row["lower"] < n * (n - 1) / (COUNTS @ (COUNTS - 1)) < row["upper"] < 1.12 * row["lower"]


@pytest.mark.parametrize("effort", [1, 1.1, 3, 100, 1e6])
@pytest.mark.parametrize(
    ("sample", "min_count"),
    [
        (BIRD, 1),
        (BIRD, 2),
        ([1] * 100, 1),
        (mppp.Incidence({1: 30, 2: 9, 3: 12, 8: 10}, 8), 1),
        (mppp.Units(np.random.default_rng(1).poisson(RATES / 10, (30, 400)), ordered=True), 1),
    ],
    ids=["bird", "filtered", "singletons", "incidence", "ordered"],
)
def test_the_profile_falls_without_a_jump_from_the_forecast(sample, min_count, effort):
    orders = [0, 1e-6, 0.5, 1 - 1e-6, 1, 1 + 1e-6, 2 - 1e-6, 2, 5]
    table = mppp.diversity(sample, orders, min_count, effort=effort)[["estimate", "lower", "upper"]].to_numpy()
    forecast = mppp.forecast(sample, effort, min_count=min_count, at_least=1)
    assert table[0].tolist() == forecast[["species", "lower", "upper"]].iloc[0].tolist()
    assert (np.diff(table, axis=0) <= 1e-6 * table[1:]).all()
    np.testing.assert_allclose(table[[0, 3, 4, 6]], table[[1, 4, 5, 7]], rtol=1e-4)


def test_with_no_effort_richness_has_only_a_lower_limit():
    plain, at_100 = (mppp.diversity(BIRD, effort=effort).drop(columns="note") for effort in (None, 100))
    assert plain[1:].equals(at_100[1:]) and plain["estimate"][0] == at_100["estimate"][0]
    assert plain["upper"][0] == np.inf > at_100["upper"][0]
    assert mppp.classical.richness(BIRD)["lower"]["chao1"] - 1 < plain["lower"][0] <= at_100["lower"][0]


def test_at_the_effort_spent_and_below_it_is_what_the_sample_shows():
    table = mppp.diversity(BIRD, effort=[200, 645], unit="individuals")
    shown = mppp.classical.curve(BIRD, sizes=[200, 645], bootstrap=0).sort_values(["size", "q"])
    np.testing.assert_allclose(table["estimate"], shown["hill"], rtol=2e-3)
    np.testing.assert_allclose(table["lower"][3:], table["upper"][3:], rtol=1e-5)
    assert table["effort"].tolist() == [200] * 3 + [645] * 3
    with pytest.raises(mppp.InputError, match="one effort"):
        mppp.plots.hill_profile(table)


def test_intervals_hold_the_future_of_a_simulated_assemblage():
    cases = assemblages.simulated_cases([10], replicates=2).query("group.str.contains('log-series')")
    assert prediction.all_orders(cases).groupby("q")["covered"].mean().min() >= 0.85


def test_memory_does_not_grow_with_the_distinct_counts():
    def peak(step):
        sample = mppp.Frequencies(BIRD.to_dict() | dict.fromkeys(range(100, 45_000, step), 1))
        tracemalloc.start()
        estimate = mppp.diversity(sample, 2)["estimate"][0]
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert estimate == pytest.approx(assemblages.hill(1.0 * sample.counts, sample.frequencies, 2), rel=1e-3)
        return used

    assert peak(1) < 2 * peak(50)


def test_incidences_give_the_diversity_of_the_chances():
    chances = -np.expm1(-RATES / 10)
    assert holds(mppp.diversity(mppp.Units(np.random.default_rng(1).binomial(1, chances, (50, 400)))), chances)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["appearances", "open class", "curve"])
def test_samples_that_did_not_count_their_common_species(kind):
    rng = np.random.default_rng(2)
    efforts = np.geomspace(0.002, 1, 25)
    first_sightings = rng.exponential(1 / RATES)
    sample = {
        "appearances": mppp.design.censor(COUNTS, 4),
        "open class": mppp.Frequencies({k: (k == COUNTS).sum() for k in range(1, 10)} | {"10+": (COUNTS > 9).sum()}),
        "curve": mppp.Accumulation(efforts, (first_sightings <= efforts[:, None]).sum(1)),
    }[kind]
    table = mppp.diversity(sample)
    assert holds(table, RATES) and "were not counted" in table["note"][1]
    np.testing.assert_allclose(*mppp.diversity(sample, [0, 1e-6], effort=10)["estimate"], rtol=1e-4)


def test_a_survey_gets_what_its_samples_would_alone_and_a_reason_where_one_fails():
    survey = mppp.Survey(np.stack([COUNTS, 0 * COUNTS, COUNTS[::-1] + (COUNTS == 3)]), ["a", "empty", "b"])
    table = mppp.diversity(survey, seed=3)
    assert table["sample"].tolist() == ["a"] * 3 + ["empty"] + ["b"] * 3 and table["estimate"][3] is pd.NA
    np.testing.assert_allclose(table["lower"][4:].astype(float), mppp.diversity(survey["b"], seed=3)["lower"])


def test_a_thin_sample_is_called_so():
    assert mppp.diversity(mppp.datasets.load("tomato"))["note"].str.contains("thin: its coverage is 44%").all()
    assert not mppp.diversity(BIRD)["note"].str.contains("thin").any()


def test_planted_errors_are_warned_of_and_min_count_undoes_them():
    rates = np.random.default_rng(4).lognormal(1, 1.3, 1500)
    counts = np.random.default_rng(5).poisson(rates)
    with_errors, clean = np.append(counts, np.ones(1000, int)), (counts == 1).sum()
    for function in (mppp.diversity, mppp.forecast):
        with pytest.warns(mppp.MpppWarning, match=r"singletons.*min_count=2") as caught:
            function(with_errors)
        expected = int(str(caught[0].message).partition("where about ")[2].split()[0])
        assert expected == pytest.approx(clean, rel=0.35)
    assert holds(mppp.diversity(counts), rates)
    assert holds(mppp.diversity(with_errors, min_count=2), rates)


def test_hard_samples_get_ordered_finite_numbers():
    for name, sample in shared.hard_samples().items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mppp.MpppWarning)
            table = mppp.diversity(sample, [0, 0.5, 1, 2])
        assert np.isfinite(table["estimate"]).all() and (table["lower"] >= 1).all(), name
        assert ((table["lower"] <= table["estimate"]) & (table["estimate"] <= table["upper"])).all(), name


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((BIRD, -1), "0 or above"), ((BIRD, 1, 0), "min_count"), (([1, 1, 1], 1, 2), "Lower min_count")],
)
def test_errors_say_what_to_do(arguments, message):
    with pytest.raises(mppp.MpppError, match=message):
        mppp.diversity(*arguments)


@pytest.mark.slow
def test_it_beats_the_classical_extrapolation_up_to_order_one():
    means = (
        prediction.all_orders(assemblages.reference_cases().query("effort > 2")).groupby("q").mean(numeric_only=True)
    )
    assert ((means["error"] / means["classical"])[[0, 0.5, 1]] <= 0.55).all()


@pytest.mark.slow
def test_the_intervals_hold_on_samples_that_chose_no_constant():
    assert prediction.all_orders(assemblages.held_out_cases()).groupby("q")["covered"].mean().between(0.9, 0.98).all()


def test_a_sample_too_small_to_rarefy_gets_a_reason_and_spares_the_others():
    table = mppp.diversity({"one": [1], "birds": BIRD}, effort=0.5)
    assert table["estimate"].isna().tolist() == [False, True, True, False, False, False] and table["note"][1]


@pytest.mark.slow
def test_a_slim_chance_of_one_vast_species_does_not_rule_the_estimate():
    row = mppp.diversity(mppp.Frequencies({1: 20, "2+": 50}), 2).iloc[0]
    assert row["lower"] + 1 < row["estimate"] < row["upper"]
