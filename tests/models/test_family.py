"""The interface between families and inference: it is all that a new family needs, and every family keeps to it."""

import typing
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro.distributions import LogNormal

import mppp
from mppp.cli.common_options import FamilyOption
from mppp.models import families
from mppp.models.family import Coordinate, Family, ParameterPrior, TypicalCounts
from mppp.models.model import family_of, model_of
from mppp.models.shape import Process, Shape, SlopeExponents

BIRD = mppp.datasets.load("bird")


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Hyperbola(Shape):
    """ψ(t) = t/(t + b), whose counts are geometric."""

    b: typing.Any

    def log_frequencies(self, k, log_t, bounds):
        log_odds = log_t - jnp.log(self.b)
        return k * jax.nn.log_sigmoid(log_odds) + jax.nn.log_sigmoid(-log_odds)

    def slope_exponents(self):
        return SlopeExponents(at_origin=jnp.zeros(()), in_tail=jnp.asarray(2.0))


class MichaelisMentenFamily(Family):
    coordinates = (Coordinate("log(b/effort)", -20.0, 15.0),)

    def parameters(self, process):
        return {"total": np.exp(process.log_scale), "b": process.shape.b * process.effort}

    def shape_at(self, x):
        return Hyperbola(jnp.exp(x[0]))

    def starts(self, counts):
        return [[-np.log(counts.common)]]

    def priors(self, effort):
        return {"b": ParameterPrior(LogNormal(np.log(0.3 * effort), 3.0))}

    def shape_from_prior(self, values, effort):
        return Hyperbola(values["b"] / effort)


class MichaelisMenten(mppp.Model):
    """The geometric family again, written with the least that the interface asks for."""

    family = "michaelis"
    _family_type = MichaelisMentenFamily

    def __init__(self, total, b, *, effort=1.0):
        self._hold(Process(Hyperbola(b / effort), np.log(total), effort))


def test_a_new_family_needs_only_its_own_classes_and_a_place_in_the_list(run, monkeypatch):
    monkeypatch.setattr(families, "BUILT_IN", (*families.BUILT_IN, MichaelisMenten))
    new, known = mppp.fit(BIRD, "michaelis"), mppp.fit(BIRD, "geometric")
    assert new.aic == pytest.approx(known.aic, abs=1e-6)
    assert new.params["total"] == pytest.approx(known.richness(), rel=1e-5)
    assert new.hill([0, 1, 2]) == pytest.approx(known.hill([0, 1, 2]), rel=1e-5)
    assert new.goodness_of_fit().statistic == pytest.approx(known.goodness_of_fit().statistic, rel=1e-4)
    assert run("simulate", "michaelis", "total=80", "b=0.1").out.startswith("frequency,species")


@pytest.mark.slow
def test_a_new_family_has_a_posterior_and_designs():
    found = []
    for family in (MichaelisMenten, mppp.Geometric):
        errors = mppp.design.efficiency(mppp.fit(BIRD, family), [2, np.inf], target="richness")["se"]
        found.append([*errors, mppp.posterior(BIRD, family, method="laplace").hill(2)["median"].item()])
    assert found[0] == pytest.approx(found[1], rel=0.02)


@pytest.mark.parametrize("model_type", families.BUILT_IN)
def test_a_familys_parameters_are_those_of_its_constructor(model_type):
    family = family_of(model_type)
    start = np.array(family.starts(TypicalCounts(rare=0.7, common=9.0))[0], float)
    assert start.shape == (len(family.coordinates),) and (start == start.clip(*family.box)).all()
    with jax.enable_x64(True):
        values = {name: prior.default.icdf(0.6) if name != "share" else 0.2 for name, prior in family.priors(3).items()}
        shapes = jax.device_get([family.shape_at(start), family.shape_from_prior(values, 3.0)])
    for shape in shapes:
        model = model_of(family, Process(shape, np.log(20), 3.0))
        rebuilt = model_type(**model.params, effort=3.0)
        assert np.hstack(jax.tree.leaves(rebuilt)) == pytest.approx(np.hstack(jax.tree.leaves(model)))


@pytest.mark.parametrize("model_type", families.BUILT_IN)
def test_a_built_in_family_is_exported_and_named_in_the_commands_help(model_type):
    assert getattr(mppp, model_type.__name__) is model_type
    assert model_type.family in typing.get_args(FamilyOption)[1].help


@pytest.mark.slow
def test_a_fit_of_the_smooth_family_prints_and_compares():
    fit = mppp.fit(BIRD, "smooth")
    assert fit.richness() == np.inf and "smooth fitted to" in repr(fit)
    table = mppp.compare(BIRD, ["smooth", "poisson"], max_count=64)
    assert table.index[0] == "smooth" and 1 < table.loc["smooth", "parameters"] < 15
