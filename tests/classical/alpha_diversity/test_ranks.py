import numpy as np
import pytest
from numpy.testing import assert_allclose

import mppp
from mppp import classical
from tests.classical import reference


def test_spiders_of_chao_et_al_2015():
    table = classical.ranks(mppp.datasets.load("spider"), bootstrap=0)
    assert table.attrs == pytest.approx({"lambda": 0.2980, "theta": 0.1207, "alpha": 0.0045, "beta": 0.9865}, abs=5e-5)
    assert (table["count"] == 0).sum() == 18
    assert table["rank"].tolist() == list(range(1, 26 + 18 + 1))
    assert table["estimate"].is_monotonic_decreasing
    unseen = table.query("count == 0")["estimate"]
    assert_allclose(unseen, table.attrs["alpha"] * table.attrs["beta"] ** np.arange(1, 19))


@pytest.mark.parametrize("name", ["spider_girdled", "brazil_edge", "apples", "ants_h500m", "ciliates_etosha"])
def test_the_detected_species_solve_the_moment_equations(name):
    sample = reference.sample(name)
    x = np.repeat(sample.counts, sample.frequencies)
    n, f1, f2, f3 = getattr(sample, "units", x.sum()), sample.f(1), sample.f(2), max(sample.f(3), 1)
    first = f1 / n * (n - 1) * f1 / ((n - 1) * f1 + 2 * f2)
    second = 2 * f2 / (n * (n - 1)) * ((n - 2) * f2 / ((n - 2) * f2 + 3 * f3)) ** 2
    table = classical.ranks(sample, bootstrap=0)
    seen, unseen = (table.query(rows)["estimate"] for rows in ("count > 0", "count == 0"))
    assert_allclose([seen.sum(), unseen.sum()], [x.sum() / n - first, first], rtol=1e-10)
    if table.attrs["theta"] < 1:
        assert seen @ seen == pytest.approx(x @ (x - 1) / (n * (n - 1)) - second, rel=1e-9)
    if table.attrs["beta"] < 1:
        assert unseen @ unseen == pytest.approx(second, rel=1e-9)
    else:
        assert first**2 / len(unseen) >= second


def test_the_error_of_a_common_species_is_binomial():
    row = classical.ranks(mppp.datasets.load("spider"), bootstrap=1000).iloc[0]
    assert row["se"] == pytest.approx((46 / 168 * 122 / 168 / 168) ** 0.5, rel=0.08)
    assert_allclose([row["lower"], row["upper"]], row["estimate"] + np.array([-1.96, 1.96]) * row["se"], rtol=0.06)


def test_names_stay_with_their_counts():
    table = classical.ranks({"wren": 2, "owl": 1, "tit": 9, "jay": 1, "rook": 0}, bootstrap=0)
    assert dict(table.query("count > 0")[["name", "count"]].to_numpy()) == {"wren": 2, "owl": 1, "tit": 9, "jay": 1}


def test_many_species_share_rows():
    sample = mppp.datasets.load("tomato")
    full, short = classical.ranks(sample, bootstrap=0), classical.ranks(sample, bootstrap=0, max_rows=1000)
    assert len(short) == len(sample.counts) + 100
    assert short["species"].sum() == len(full)
    assert short["species"] @ short["estimate"] == pytest.approx(1)
    assert_allclose(np.repeat(short["estimate"], short["species"]), full["estimate"], rtol=0.05)
