"""The search's shortcuts, each against the long way round."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import mppp
from mppp.design.designs import Design
from mppp.design.replicates import abundances_to_censor, censor_repeatedly
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.batch_objective import loss_at
from mppp.inference.likelihood.expected import expected_sample, simulate_batch
from mppp.inference.likelihood.poisson import Likelihood
from mppp.inference.mle.refitting import WarmStart, refit
from mppp.inference.mle.search import default_starts, maximise, maximise_from
from mppp.inference.mle.surrogate import ChebyshevSurrogate
from mppp.models.families import as_family

BIRD = mppp.datasets.load("bird")


def test_one_start_finds_the_best_peak_of_counts():
    rng = np.random.default_rng(0)
    rates = rng.lognormal(rng.uniform(-1, 6, (200, 3, 1)), rng.uniform(0, 2, (200, 3, 1)), (200, 3, 15))
    batch = Batch.of([Likelihood.of(mppp.data.as_sample(row)) for row in rng.poisson(rates).reshape(200, -1)])
    grid = np.array([[minus_log_v, log_r] for minus_log_v in (0.1, 2, 6, 15) for log_r in (-2, 1, 5)], float)
    best = maximise_from(as_family("ldr1"), batch, np.tile(grid, (200, 1, 1)))
    assert maximise(as_family("ldr1"), batch).at.loss == pytest.approx(best.at.loss, abs=1e-5)


def replicates(family, source, rho):
    if source == "censored":
        make = partial(censor_repeatedly, abundances_to_censor(BIRD, 1), Design(rho, 1.0, None), (0,))
        return make, make(range(1))
    cells = expected_sample(mppp.fit(mppp.datasets.load(source), family.name).model, rho)
    return partial(simulate_batch, cells, (0,)), Batch.of([cells])


@pytest.mark.parametrize(
    ("family", "source", "rho"),
    [
        (mppp.Lognormal, "censored", 1), (mppp.Lognormal, "censored", 4), (mppp.Lognormal, "bird", None),
        (mppp.LDR1, "bird", None), (mppp.LDR1, "bird", 3), (mppp.LDR1, "swine", None), (mppp.LogSeries, "tomato", 2),
    ],
)  # fmt: skip
def test_refits_on_a_surrogate_are_those_of_the_likelihood_itself(family, source, rho):
    family = as_family(family)
    make, typical = replicates(family, source, rho)
    warm_start, batch = WarmStart.of(family, typical, maximise(family, typical), make), make(range(200))
    assert warm_start.surrogate.maximise(batch, family.box).converged.mean() > 0.8
    found, exact = refit(family, batch, warm_start), refit(family, batch, warm_start._replace(surrogate=None))
    there = loss_at(family, batch, found.x, np.arange(200))
    assert found.converged.all() and there.loss == pytest.approx(exact.at.loss, abs=1e-5)
    assert found.at.log_total == pytest.approx(there.log_total, abs=1e-5)
    assert found.at.hessian == pytest.approx(there.hessian, rel=0.01)


def test_a_study_is_the_same_without_its_surrogates(monkeypatch):
    study = partial(mppp.design.study, BIRD, [1, 4], family="lognormal", target=["gamma", "esac_2"], replicates=200)
    quick = study()
    monkeypatch.setattr(ChebyshevSurrogate, "around", lambda *_: None)
    columns = ["sd", "rmsre", "median_error", "coverage", "failed"]
    assert quick[columns].to_numpy(float) == pytest.approx(study()[columns].to_numpy(float), rel=1e-3)


def test_a_surrogate_gives_way_where_it_is_not_accurate():
    family = as_family("ldr1")
    make, typical = replicates(family, "bird", 3)
    optimum, batch = maximise(family, typical), make(range(100))
    surrogate = ChebyshevSurrogate.around(family, optimum, batch)
    narrow = optimum._replace(at=replace(optimum.at, hessian=1e6 * optimum.at.hessian))
    ranges = tuple(ends and (ends[0], ends[0] + 0.1) for ends in surrogate.cell_ranges)
    rough = surrogate.series + 0.01 * np.random.default_rng(0).normal(size=surrogate.series.shape)
    exact = maximise_from(family, batch, np.tile(optimum.x, (100, 1, 1)))
    for poor in (
        ChebyshevSurrogate.around(family, narrow, batch),
        replace(surrogate, cell_ranges=ranges),
        replace(surrogate, series=rough),
    ):
        assert not poor.maximise(batch, family.box).converged.any()
        found = refit(family, batch, WarmStart(optimum.x, default_starts(family, typical)[0], poor))
        assert found.at.loss == pytest.approx(exact.at.loss, abs=1e-6)
