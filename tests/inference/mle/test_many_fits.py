import pytest

import mppp

BIRD = mppp.datasets.load("bird")


def test_each_row_is_that_samples_own_fit():
    samples = {"bird": BIRD, "unique": [1, 1, 1], "bad": [2, -1], "open": mppp.Frequencies({1: 9, 2: 5, 3: 2, "4+": 7})}
    table = mppp.fit_many(samples | {"tomato": mppp.datasets.load("tomato")}, "ldr1")
    assert table.loc[["bird", "tomato"], "aic"].tolist() == pytest.approx([-25.63, -20873.66], abs=0.01)
    assert table.loc["open", "richness"] == pytest.approx(mppp.fit(samples["open"]).richness())
    assert "exactly once" in table.loc["unique", "note"] and "position 2" in table.loc["bad", "note"]
