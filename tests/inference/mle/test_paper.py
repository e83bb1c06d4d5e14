"""Li and Li's four samples. Where the printed figure stops short of the optimum, the recomputed one is the test."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import mppp
from tests import shared

INF = np.inf
LDR1 = {
    "swine": ([8027.64, 2.8779, 3.9625], -136060.59, (4.325, 4, 0.364)),
    "accident": ([1320.31, 1.8170, 1.1146], -18691.95, (4.647, 2, 0.0979)),
    "tomato": ([1444.29, 0.7390, 2.5776], -20873.66, (16.365, 5, 0.0059)),
    "bird": ([14.697, 0.04407, 0.7717], -25.63, (4.318, 2, 0.1155)),
}
RDR1 = {
    "swine": ([8024.97, 0.4284, 3.158, 0.1147, 0.2933], -136061.04),
    "accident": ([1318.10, 0.6204, INF, 0.2135, INF, 0.2259], -18692.18),
    "tomato": ([1433.75, 0.0495, 1.446, 0.0740, 0.6921], -20894.26),
    "bird": ([11.797, 0.03312, INF, 0.8650, INF, 1.0256], -24.67),
}


@cache
def fit(name, family):
    return mppp.fit(mppp.datasets.load(name), family)


@pytest.mark.parametrize("name", LDR1)
def test_ldr1(name):
    (params, aic, (chi2, df, p)), found = LDR1[name], fit(name, "ldr1")
    np.testing.assert_allclose(list(found.params.values()), params, rtol=0.005)
    assert found.aic == pytest.approx(aic, abs=0.01)
    assert found.converged and not found.at_boundary
    test = found.goodness_of_fit()
    assert (test.statistic, test.df, test.p_value) == pytest.approx((chi2, df, p), rel=0.005, abs=5e-5)


@pytest.mark.parametrize("name", RDR1)
def test_rdr1_reaches_and_reports_boundaries(name):
    (params, aic), found = RDR1[name], fit(name, "rdr1")
    np.testing.assert_allclose(list(found.params.values()), params, rtol=0.005)
    assert found.aic == pytest.approx(aic, abs=0.01)
    assert found.at_boundary == (("b2 = inf",) if INF in params else ())
    assert mppp.RDR1(**found.params).esac(3) == pytest.approx(found.model.esac(3), rel=1e-10)


@pytest.mark.parametrize(
    ("name", "family", "hill"),
    [
        ("swine", "rdr1", [INF, 195090, 27695]),
        ("accident", "rdr1", [6278.4, 5184.1, 3557.6]),
        ("tomato", "rdr1", [INF, 5946.0, 1310.2]),
        ("bird", "ldr1", [124.52, 43.83, 28.42]),
    ],
)
def test_hill_numbers(name, family, hill):
    np.testing.assert_allclose(fit(name, family).hill([0, 1, 2]), hill, rtol=0.005)


@pytest.mark.parametrize(
    ("name", "richness", "p"),
    [("swine", INF, 1.8e-17), ("accident", 8249.23, 0.0403), ("tomato", INF, 5.4e-6), ("bird", 77.90, 0.3737)],
)
def test_extrapolated_richness_and_the_chao1_test(name, richness, p):
    sample = mppp.datasets.load(name)
    assert mppp.classical.extrapolated_richness(sample)["estimate"] == pytest.approx(richness, abs=0.005)
    assert mppp.classical.chao1_test(sample).p_value == pytest.approx(p, rel=0.03 if p < 1e-3 else 0.002, abs=0)


@pytest.mark.slow
def test_the_lognormal_agrees_with_poilog():
    table = pd.read_csv(shared.path("reference/poilog.csv"))
    assert len(table)
    for name, mu, sigma in table.iloc[:, :3].itertuples(index=False):
        sample = shared.frequencies(name)
        found = mppp.fit(sample, "lognormal")
        assert (found.params["mu"], found.params["sigma"]) == pytest.approx((mu, sigma), abs=0.005)
        theirs = mppp.Lognormal(sample.species / mppp.Lognormal(1, mu, sigma).esac(), mu, sigma)
        assert found.log_likelihood >= mppp.log_likelihood(theirs, sample) - 1e-7


def test_the_bootstrap_agrees_with_table_3():
    """The printed ends are order statistics of 2,999 draws, with errors of a few percent."""
    bird = fit("bird", "ldr1").bootstrap(29_999, seed=0)
    assert not bird.failed
    np.testing.assert_allclose(bird.hill([1, 2])[["lower", "upper"]], [[32.82, 57.58], [19.55, 39.91]], rtol=0.05)
    tomato = fit("tomato", "rdr1").bootstrap(2999, seed=0).hill([0, 1])
    np.testing.assert_allclose(tomato[["lower", "upper"]], [[7849, INF], [4054, 7741]], rtol=0.1)


def test_compare_ranks_by_aic():
    table = mppp.compare(mppp.datasets.load("bird"))
    assert table["aic"].is_monotonic_increasing and table["weight"].sum() == pytest.approx(1)
    assert table.loc[["ldr1", "rdr1"], "aic"].tolist() == pytest.approx([-25.63, -24.67], abs=0.01)
    assert table.loc["logseries", "richness"] == INF and table.loc["ldr2", "at_boundary"] == "alpha = 0"
