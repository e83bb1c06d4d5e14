import os
import subprocess
import sys
from dataclasses import dataclass

import jax

import mppp
from mppp.engine.compilation import Kernel
from mppp.inference.bayes.priors import Prior
from mppp.models.families import as_family
from tests.commands import COMMAND


def test_stored_code_reads_the_priors_alike_in_every_process(tmp_path):
    """Under these two hash seeds, NumPyro lists a lognormal's location and scale in opposite orders.

    The second process also runs a stored sampler, which calls LAPACK, without having compiled anything.
    """
    code = "import mppp; print(mppp.posterior(mppp.datasets.load('bird')).params.median())"
    found = []
    for seed in "16":
        variables = os.environ | {"PYTHONHASHSEED": seed, "MPPP_CACHE": str(tmp_path)}
        printed = subprocess.run([sys.executable, "-c", code], env=variables, capture_output=True, check=True).stdout
        found.append((printed, set(tmp_path.iterdir())))
    assert found[0] == found[1]


def test_the_cache_may_be_damaged_or_unwritable(tmp_path):
    def simulate(cache):
        words = [*COMMAND, "simulate", "poisson", "a=30", "b=0.5"]
        done = subprocess.run(words, env=os.environ | {"MPPP_CACHE": str(cache)}, capture_output=True, check=True)
        return done.stdout, done.stderr

    first, stored = simulate(tmp_path / "cache"), list((tmp_path / "cache").iterdir())
    assert stored
    for path in stored:
        path.write_bytes(path.read_bytes()[:-9])
    assert simulate(tmp_path / "cache") == first == simulate(stored[0] / "below a file")


def test_code_that_depends_on_a_users_class_is_not_stored(tmp_path, monkeypatch):
    """The class could be edited, and its source is not in the key. It may be anywhere in a static part."""

    @jax.tree_util.register_dataclass
    @dataclass(frozen=True)
    class Own:
        factor: float

    monkeypatch.setenv("MPPP_CACHE", str(tmp_path))
    double = Kernel(lambda x, prior=None, **static: 2 * x)
    family = as_family(type("Mine", (mppp.LDR1,), {"__module__": "their_script"}))
    assert double(1.0, Own(1.0)) == double(1.0, family=family) == double(1.0, Prior.of(family, None, 1.0)) == 2
    assert not list(tmp_path.iterdir())
    assert double(1.0, Prior.of(as_family("ldr1"), None, 1.0)) == 2 and len(list(tmp_path.iterdir())) == 1
