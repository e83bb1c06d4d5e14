import warnings

import numpy as np
import pandas as pd
import pytest

import mppp
from tests import shared
from tests.benchmarks import assemblages
from tests.benchmarks import diversity as benchmark

BIRD = mppp.datasets.load("bird")
RNG = np.random.default_rng(0)
RATES = RNG.lognormal(0, 1.3, 400)
COUNTS = RNG.poisson(RATES)


def holds(table, abundances):
    truth = [assemblages.hill(abundances, np.ones(abundances.size), q) for q in table["q"]]
    return ((table["lower"] <= truth) & (truth <= table["upper"])).all()


def test_the_table_falls_with_the_order_and_holds_the_truth():
    table = mppp.diversity(COUNTS, [0, 0.01, 0.5, 1, 1.5, 2, 3, 10])
    assert list(table.columns) == ["q", "estimate", "lower", "upper", "note"] and holds(table[:6], RATES)
    assert table["estimate"].is_monotonic_decreasing and "no upper limit" in table["note"][0]
    assert table.iloc[[3]].reset_index(drop=True).equals(mppp.diversity(COUNTS, 1))


def test_order_two_is_the_unbiased_estimate():
    n = COUNTS.sum()
    assert mppp.diversity(COUNTS, 2)["estimate"][0] == pytest.approx(n * (n - 1) / (COUNTS @ (COUNTS - 1)))


@pytest.mark.parametrize(
    ("sample", "min_count"),
    [(BIRD, 1), (BIRD, 2), (mppp.datasets.load("swine"), 1), (mppp.Incidence({1: 30, 2: 9, 3: 12, 8: 10}, 8), 1)],
)
def test_no_forecast_passes_richness(sample, min_count):
    richness = mppp.diversity(sample, 0, min_count).iloc[0]
    forecast = mppp.forecast(sample, [1, 2, 10, 1000, 1e6], min_count=min_count)
    assert (forecast["species"] <= richness["estimate"]).all() and (forecast["upper"] <= richness["upper"]).all()
    assert forecast["species"][0] <= richness["lower"] < richness["estimate"]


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
def test_it_beats_chao_and_jost_on_real_samples():
    cases = assemblages.real_cases(benchmark.ORDERS, seed=1).query("coverage >= 0.7")
    ours, theirs = (each(cases).groupby("q") for each in (benchmark.ours, benchmark.chao_and_jost))
    ratio = ours["error"].mean() / theirs["error"].mean()
    assert ratio[1] <= 0.6 and ratio[2] <= 1 + 1e-9 and (ours["covered"].mean()[[1, 2]] >= 0.9).all()
