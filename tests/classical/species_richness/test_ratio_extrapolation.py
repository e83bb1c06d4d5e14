import pytest

import mppp
from mppp import classical

BIRD = mppp.datasets.load("bird")


def test_the_extrapolations_end_at_chao1_and_at_the_extrapolated_richness():
    assert classical.extrapolate(BIRD, [1, 1e6], 0)["species"].tolist() == pytest.approx([72, 72 + 11**2 / 24])
    assert classical.extrapolate(BIRD, 1e6)["species"][0] == pytest.approx(77.90, abs=0.005)
