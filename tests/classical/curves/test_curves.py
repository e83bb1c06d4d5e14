import tracemalloc
from itertools import combinations

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mppp
from mppp import classical
from tests import shared
from tests.classical import reference

ORDERS = [0, 0.5, 1, 2, 3]


def hill_of(terms, q):
    """From (share, expected number of species with it)."""
    if q == 1:
        return float(mpmath.exp(-sum(weight * share * mpmath.log(share) for share, weight in terms)))
    return float(sum(weight * mpmath.mpf(share) ** q for share, weight in terms) ** (1 / (1 - mpmath.mpf(q))))


@pytest.mark.parametrize("name", reference.SAMPLES)
def test_by_size_matches_inext(name):
    theirs = reference.printed("inext_by_size", name)
    table = classical.curve(reference.sample(name), theirs["q"].unique(), theirs["size"].unique(), bootstrap=0)
    columns = ["size", "q", "hill", "coverage"]
    assert_allclose(table[columns], theirs[columns], rtol=1e-6)


@pytest.mark.parametrize("name", reference.SAMPLES)
def test_by_coverage_matches_inext(name):
    theirs = reference.printed("inext_by_coverage", name)
    table = classical.curve(reference.sample(name), coverages=theirs["coverage"].unique(), bootstrap=0)
    columns = ["size", "q", "hill", "coverage"]
    assert_allclose(table[columns], theirs[columns], rtol=1e-3)


@pytest.mark.parametrize("name", ["spider_girdled", "brazil_edge", "ciliates_etosha"])
def test_bootstrap_errors_match_inext(name):
    theirs = reference.printed("inext_bootstrap_se", name)
    table = classical.curve(reference.sample(name), sizes=theirs["size"].unique(), bootstrap=1000)
    assert_allclose(table["se"], theirs["se"], rtol=0.15)


@pytest.mark.parametrize("size", [1, 2, 5, 9])
def test_rarefaction_is_the_mean_over_all_subsamples(size):
    counts = [4, 3, 2, 1, 1]
    draws = [np.bincount(draw) for draw in combinations(np.repeat(range(5), counts), size)]
    frequencies = np.bincount(np.concatenate(draws)) / len(draws)
    terms = [(k / size, weight) for k, weight in enumerate(frequencies) if k]
    found = classical.curve(counts, ORDERS, size, 0)["hill"]
    assert_allclose(found, [hill_of(terms, q) for q in ORDERS], rtol=1e-12)


def test_incidence_rarefaction_is_the_mean_over_all_sets_of_units():
    units = np.random.default_rng(1).random((7, 12)) < 0.35
    draws = [np.sum(draw, axis=0) for draw in combinations(units, 3)]
    frequencies = np.bincount(np.concatenate(draws)) / len(draws)
    terms = [(k / np.mean(np.sum(draws, axis=1)), weight) for k, weight in enumerate(frequencies) if k]
    found = classical.curve(mppp.Incidence.from_counts(units.sum(axis=0), 7), ORDERS, 3, 0)["hill"]
    assert_allclose(found, [hill_of(terms, q) for q in ORDERS], rtol=1e-12)


@pytest.mark.parametrize("fraction", [1e-9, 0.08, 0.5, 1 - 1e-9])
def test_rarefaction_of_two_billion_individuals_keeps_its_precision(fraction):
    table = {1: 10**9, 2: 3 * 10**8, 7: 10**7, 120: 10**6, 700: 3 * 10**5}
    n = sum(x * f for x, f in table.items())
    m = round(fraction * n)
    with mpmath.workdps(40):
        choose = mpmath.binomial
        terms = [
            (mpmath.mpf(k) / m, f * choose(m, k) * choose(n - m, x - k) / choose(n, x))
            for x, f in table.items()
            for k in range(max(1, x + m - n), min(x, m) + 1)
        ]
        exact = [hill_of(terms, q) for q in ORDERS]
        covered = 1 - sum(f * x * choose(n - 1 - m, x - 1) / choose(n - 1, x - 1) for x, f in table.items()) / n
    found = classical.curve(mppp.Frequencies(table), ORDERS, m, 0)
    assert_allclose(found["hill"], exact, rtol=1e-11)
    assert_allclose(found["coverage"], float(covered), rtol=0, atol=1e-14)


@pytest.mark.parametrize("q", [0, 0.5, 1, 1.5, 3])
def test_extrapolation_continues_the_last_step_towards_the_asymptote(q):
    sample = mppp.datasets.load("spider")
    before, now, later, far = classical.curve(sample, q, [167, 168, 268, 1e12], 0)["hill"]
    limit = classical.hill(sample, q, bootstrap=0)["hill"][0]
    assert later == pytest.approx(now + (limit - now) * (1 - (1 - (now - before) / (limit - before)) ** 100), rel=1e-9)
    assert far == pytest.approx(limit)


def test_the_standard_curve():
    table = classical.curve(mppp.datasets.load("spider"))
    assert table.columns.tolist() == ["size", "q", "hill", "coverage", "se", "lower", "upper", "method", "note"]
    rows = table.query("q == 0")
    assert rows["size"].iloc[[0, 19, 39]].tolist() == [1, 168, 336]
    assert rows["method"].tolist() == ["rarefied"] * 19 + ["observed"] + ["extrapolated"] * 20
    assert not table.equals(classical.curve(mppp.datasets.load("spider"), seed=1))


def test_a_sample_has_the_same_curve_alone_and_in_a_survey():
    survey = reference.survey()
    together = classical.curve(survey).query("sample == 'sample 2'").select_dtypes("number")
    assert_allclose(together, classical.curve(survey[1]).select_dtypes("number"), rtol=1e-9)


def test_two_billion_individuals_need_little_memory():
    sample = shared.frequencies("srr061157_k31")
    tracemalloc.start()
    try:
        table = classical.curve(sample)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2**29
    assert table.query("q == 0 and method == 'observed'")["hill"].item() == sample.species
    assert (table.groupby("q")["hill"].diff().dropna() > 0).all()
    assert (table.query("size > 1")["se"] > 0).all()


@pytest.mark.parametrize("name", ["bird", "ants_h500m"])
def test_analytic_errors_are_those_of_the_delta_method(name):
    sample = reference.sample(name)
    n, f = getattr(sample, "units", None) or sample.individuals, [mpmath.mpf(int(f)) for f in sample.frequencies]

    def unseen(f):
        return f[0] ** 2 / (2 * f[1]) * (n - 1) / n

    def species(m, f):
        if m > n:
            return sum(f) + unseen(f) * (1 - (1 - f[0] / (n * unseen(f) + f[0])) ** (m - n))
        return mpmath.fdot(f, [1 - mpmath.binomial(n - x, m) / mpmath.binomial(n, m) for x in sample.counts.tolist()])

    def error(m):
        slopes = [mpmath.diff(lambda v, i=i: species(m, [*f[:i], v, *f[i + 1 :]]), f[i]) for i in range(len(f))]
        return float(
            (mpmath.fdot([s**2 for s in slopes], f) - mpmath.fdot(slopes, f) ** 2 / (sum(f) + unseen(f))) ** 0.5
        )

    sizes = [5, n, 3 * n]
    assert_allclose(classical.curve(sample, 0, sizes, analytic=True)["se"], [error(m) for m in sizes], rtol=1e-9)


def test_area_curve():
    counts = np.array([1, 1, 1, 1, 2, 2, 5, 9])
    table = classical.area_curve(mppp.Frequencies.from_abundances(counts, effort=4), [1, 4, 10])
    found, unseen = 1 - 0.75**counts, 21 / 22 * 4
    assert_allclose(table["species"], [found.sum(), 8, 8 + unseen * (1 - np.exp(-1.5 * 4 / unseen))])
    assert_allclose(table["se"][:2] ** 2, [found @ found - found.sum() ** 2 / (8 + unseen), 8 - 64 / (8 + unseen)])


def test_an_area_is_a_size_in_a_large_sample():
    sample = mppp.datasets.load("swine")
    sizes = classical.curve(sample, 0, np.array([0.5, 2, 5]) * sample.individuals, analytic=True)
    assert_allclose(classical.area_curve(sample, [0.5, 2, 5])[["species", "se"]], sizes[["hill", "se"]], rtol=1e-3)


@pytest.mark.parametrize("name", ["tomato", "ants_h500m"])
def test_the_effort_needed_finds_the_share(name):
    sample = reference.sample(name)
    n = getattr(sample, "units", None) or sample.individuals
    table = classical.effort_needed(sample, [0.1, 0.9, 0.99, 1], bootstrap=20)
    assert table["extra"].iloc[[0, 3]].tolist() == [0, np.inf]
    reached = classical.curve(sample, 0, n + table["extra"][1:3], 0)["hill"]
    assert_allclose(reached, np.array([0.9, 0.99]) * classical.richness(sample)["estimate"].iloc[0])


def test_samples_at_a_common_size_or_coverage():
    survey = reference.survey(4)
    sizes = [sample.individuals for sample in survey]
    assert set(classical.standardize(survey, by="size", bootstrap=0)["size"]) == {2 * min(sizes)}
    least = min(classical.curve(s, 0, 2 * n, 0)["coverage"][0] for s, n in zip(survey, sizes, strict=True))
    table = classical.standardize(survey, 1, bootstrap=0)
    assert_allclose(table["coverage"], least)
    assert_allclose(table["hill"], [classical.curve(s, 1, coverages=least, bootstrap=0)["hill"][0] for s in survey])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sizes": [0, 5]}, "sizes must be 1 or more"),
        ({"sizes": []}, "empty"),
        ({"coverages": 95}, "such as 0.95"),
        ({"sizes": 5, "coverages": 0.5}, "not both"),
        ({"q": -1}, "0 or above"),
        ({"bootstrap": 1}, "2 or more"),
        ({"analytic": True}, "q = 0"),
        ({"depth": 3}, "Give the tree"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(mppp.InputError, match=message):
        classical.curve([1, 1, 2, 5], **options)
