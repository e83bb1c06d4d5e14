from itertools import combinations

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multinomial

import mppp
from mppp import classical
from tests.classical import reference


@pytest.mark.parametrize("name", reference.SAMPLES)
def test_matches_inext(name):
    theirs = reference.printed("inext_asymptotic", name)
    found = classical.hill(reference.sample(name), theirs["q"], bootstrap=0)["hill"].to_numpy()
    single_precision = (theirs["q"] % 1 > 0) & (name in reference.INCIDENCES)
    assert (abs(found / theirs["hill"] - 1) < np.where(single_precision, 1e-4, 1e-6)).all()


def published_series(counts, q):
    """Chao and Jost's estimate as they print it: sums of n terms, and a whole series less its head."""
    n, f1, f2, q = sum(counts), counts.count(1), counts.count(2), mpmath.mpf(q)
    a = mpmath.mpf(2 * f2) / ((n - 1) * f1 + 2 * f2) if f2 else mpmath.mpf(2) / ((n - 1) * (f1 - 1) + 2)
    scale, choose = (1 - a) ** (1 - n) * f1 / n, mpmath.binomial
    if q == 1:
        seen = sum(mpmath.mpf(x) / n / k for x in counts for k in range(x, n))
        return mpmath.exp(seen + scale * (-mpmath.log(a) - sum((1 - a) ** r / r for r in range(1, n))))
    seen = sum(
        choose(q - 1, k) * (-1) ** k * choose(n - k - 1, x - 1) / choose(n, x) for x in counts for k in range(n - x + 1)
    )
    return (seen + scale * (a ** (q - 1) - sum(choose(q - 1, r) * (a - 1) ** r for r in range(n)))) ** (1 / (1 - q))


@pytest.mark.parametrize("counts", [[1, 1, 1, 2, 2, 5, 14], [1, 1, 1, 1, 3, 30], [1, *[2] * 9, 12]])
def test_matches_the_published_series(counts):
    orders = [0, 0.05, 0.5, 0.999, 1, 1.3, 2, 2.5, 4]
    with mpmath.workdps(60):
        exact = [float(published_series(counts, q)) for q in orders]
    assert_allclose(classical.hill(counts, orders, bootstrap=0)["hill"], exact, rtol=1e-10)


def test_the_tail_of_a_huge_sample():
    """With 10⁹ individuals the terms of the tail are smooth in r, and Euler and Maclaurin's formula sums them."""
    table = {1: 6 * 10**8, 2: 10**8, 200: 10**6}
    with mpmath.workdps(30):
        n = mpmath.mpf(10**9)
        stay = (n - 1) * table[1] / ((n - 1) * table[1] + 2 * table[2])
        tail = mpmath.quad(lambda u: stay ** (n * u + 1) / (1 + u), [0, 1, 10, 100, 1000]) + stay / (2 * n)
        seen = sum(f * x / n * (mpmath.digamma(n) - mpmath.digamma(x)) for x, f in table.items())
        exact = float(mpmath.exp(seen + table[1] / n * tail))
    assert classical.hill(mppp.Frequencies(table), 1, bootstrap=0)["hill"][0] == pytest.approx(exact, rel=1e-11)


def test_empirical_profile():
    shares = np.array([1, 1, 3, 15]) / 20
    table = classical.hill([1, 1, 3, 15], [0, 0.5, 1, 1 + 1e-9, 2, 5000], corrected=False, bootstrap=0)
    shannon = np.prod(shares**-shares)
    expected = [4, np.sqrt(shares).sum() ** 2, shannon, shannon, 1 / (shares @ shares), 0.75 ** (-5000 / 4999)]
    assert_allclose(table["hill"], expected, rtol=1e-8)
    assert table["hill"].equals(table["observed"])


def test_simpson_and_pie_have_no_bias():
    chances, size = np.array([0.6, 0.3, 0.1]), 5
    samples = np.array([(a, b - a - 1, size + 1 - b) for a, b in combinations(range(size + 2), 2)])
    table = classical.indices(mppp.Survey(samples), bootstrap=0)["estimate"].unstack()
    means = multinomial(size, chances).pmf(samples) @ table.loc[[f"sample {i + 1}" for i in range(len(samples))]]
    assert_allclose(means[["simpson", "pie"]], [0.46, 0.54])


def test_entropies():
    counts = np.array([1, 1, 1, 2, 4, 11])
    table, shares = classical.indices(counts), counts / 20 * (1 - 3 / 20)
    assert table.loc["shannon_chao_shen", "estimate"] == pytest.approx(
        -(shares * np.log(shares) / (1 - (1 - shares) ** 20)).sum()
    )
    assert np.exp(table.loc["shannon", "estimate"]) == pytest.approx(float(published_series(counts.tolist(), 1)))
    assert table.loc["shannon", "observed"] == pytest.approx(-(counts / 20) @ np.log(counts / 20))


def test_bootstrap_intervals_hold_the_true_hill_numbers():
    rng = np.random.default_rng(0)
    chances = rng.dirichlet(np.full(80, 2.0))
    table = classical.hill(mppp.Survey(rng.multinomial(400, chances, 200)), [1, 2], bootstrap=50)
    truth = np.tile([np.prod(chances**-chances), 1 / (chances @ chances)], 200)
    covered = ((table["lower"] <= truth) & (truth <= table["upper"])).groupby(table["q"]).mean()
    assert covered.between(0.89, 0.99).all()


def test_good_turing_frequencies():
    sample = mppp.Frequencies({1: 12, 2: 4, 3: 2, 9: 1})
    n, unseen = 35, 34 / 35 * 18
    original, improved = (classical.good_turing(sample, improved=flag) for flag in (False, True))
    assert original["count"].tolist() == [0, 1, 2, 3, 9]
    assert_allclose(original["estimate"][:3].astype(float), [12 / (n * unseen), 8 / (n * 12), 6 / (n * 4)])
    assert_allclose(improved["estimate"][1:3].astype(float), [8 / (34 * 12 + 8), 6 / (33 * 4 + 6)])
    assert original["total"][0] == pytest.approx(12 / n)
    assert improved["total"][0] == pytest.approx(12 / n * 34 * 12 / (34 * 12 + 8))
    assert improved["estimate"][3:].isna().all()
    reference.assert_explained(improved)


def test_good_turing_intervals_hold_the_true_mean_frequency():
    rng = np.random.default_rng(0)
    chances, hits = rng.dirichlet(np.ones(1000)), []
    for counts in rng.multinomial(2000, chances, 150):
        row = classical.good_turing(counts).loc[1]
        hits.append(row["lower"] <= chances[counts == 1].mean() <= row["upper"])
    assert 0.89 <= np.mean(hits) <= 0.99


def test_coverages_of_chao_et_al_2015():
    assert_allclose(classical.coverage(mppp.datasets.load("spider"), [1, 2])["coverage"], [0.9289, 0.9977], atol=5e-5)


def test_coverages_of_any_order():
    sample = mppp.Frequencies({1: 12, 2: 4, 3: 2, 4: 1})
    plain, improved = (classical.coverage(sample, [1, 2, 3, 5], improved=flag) for flag in (False, True))
    assert_allclose(plain["coverage"][:3].astype(float), [1 - 12 / 30, 1 - 4 / 16, 1 - 2 / 6])
    assert improved["coverage"][2] == pytest.approx(1 - 2 / 6 * (54 / 58) ** 3)
    assert improved["coverage"].isna().tolist() == [False, False, False, True]
