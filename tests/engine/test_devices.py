"""Work runs on the device that was chosen. Several CPU devices stand in for cards, and need a process of their own."""

import json
import os
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import jax
import pandas as pd
import pytest

import mppp
from mppp.engine import devices, workload
from mppp.engine.compilation import Kernel
from mppp.engine.execution import Execution
from mppp.inference import quantities
from mppp.inference.bayes.multilevel import pooling
from mppp.inference.mle import surrogate
from tests.engine.surveys import survey

BIRD = mppp.datasets.load("bird")
RECORDING = """
import contextlib, io, json, pickle, jax, mppp
from mppp.cli import main
from mppp.engine.compilation import Kernel
from tests.engine.surveys import survey

bird, used, compiled = mppp.datasets.load("bird"), set(), Kernel.compiled

def recording(self, *arguments, **static):
    executable, leaves = compiled(self, *arguments, **static)
    def run(*leaves):
        results = executable(*leaves)
        used.update(device.id for leaf in jax.tree.leaves(results) for device in leaf.devices())
        return results
    return run, leaves

def devices_used(*calls):
    used.clear()
    for call in calls:
        call()
    return sorted(used)

def command(*words):
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
        main([*words, "--example", "bird", "--device", "cpu:1"])

Kernel.compiled = recording
"""


def with_three_devices(code):
    variables = os.environ | {"JAX_NUM_CPU_DEVICES": "3"}
    done = subprocess.run([sys.executable, "-c", RECORDING + code], env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_fit_and_its_bootstrap_keep_to_their_device():
    code = """
fit = lambda: pickle.loads(pickle.dumps(mppp.fit(bird, device=jax.devices()[1])))
with jax.default_device(jax.devices()[1]):
    by_default = mppp.fit(bird)
print(json.dumps([
    devices_used(lambda: fit().hill([0, 1]), lambda: repr(fit()), lambda: fit().goodness_of_fit()),
    devices_used(lambda: by_default.bootstrap(99).hill(), lambda: by_default.bootstrap(99).esac(2)),
    devices_used(lambda: mppp.compare(bird, ["ldr1"], device="cpu:1")),
]))
"""
    assert with_three_devices(code) == [[1]] * 3


@pytest.mark.slow
def test_every_other_method_and_verb_keeps_to_its_device():
    code = """
elsewhere, fit = mppp.fit(bird), mppp.fit(bird, device="cpu:1")
def posterior():
    result = mppp.posterior(bird, device="cpu:1")
    result.summary(), result.esac(2), result.new_species(2), result.frequencies(), result.coverage(), result.idata
def hierarchy():
    result = mppp.hierarchical(survey(3), chains=2, draws=20, warmup=20, device="cpu:1")
    result.samples(), result.summary(), result.idata
def by_default():
    with jax.default_device(jax.devices()[1]):
        mppp.fit_many(survey(70), chunk=10), mppp.compare(bird, ["ldr1"]), mppp.LDR1(1, 1, 1).esac(2)
print(json.dumps([devices_used(call) for call in (
    lambda: elsewhere.bootstrap(99, device="cpu:1").hill(),
    lambda: fit.profile([0]),
    lambda: mppp.design.study(fit, [2], replicates=20),
    lambda: mppp.design.study(bird, [2], replicates=20, device="cpu:1"),
    lambda: mppp.design.plan(fit),
    lambda: mppp.forecast(survey(3), device="cpu:1"),
    posterior, hierarchy, by_default,
    *(lambda verb=verb: command(verb) for verb in ("analyze", "compare", "fit", "forecast")),
)]))
"""
    assert with_three_devices(code) == [[1]] * 13


@pytest.mark.slow
def test_work_is_shared_among_devices_with_the_same_results():
    code = """
tables = []
count = len(devices_used(lambda: tables.append(mppp.fit_many(survey(70), chunk=10))))
print(json.dumps([count, tables[0]["aic"].tolist()]))
"""
    assert with_three_devices(code) == [3, mppp.fit_many(survey(70))["aic"].tolist()]


def test_an_absent_gpu_names_the_extra():
    if jax.default_backend() != "cpu":
        pytest.skip("this machine has an accelerator")
    for call in (mppp.fit, mppp.compare, mppp.forecast, lambda data, device: mppp.fit_many([data], device=device)):
        with pytest.raises(mppp.InputError, match=r"mppp\[cuda\]"):
            call(BIRD, device="gpu")


def test_only_worker_processes_give_up_preallocation(monkeypatch):
    name = "XLA_PYTHON_CLIENT_PREALLOCATE"
    monkeypatch.delenv(name, raising=False)
    with ProcessPoolExecutor(1, get_context("spawn")) as processes, ThreadPoolExecutor(1) as threads:
        found = [next(Execution(jax.devices()[0], pool).map(os.getenv, [name])) for pool in (processes, threads)]
    assert found == ["false", None]


@pytest.mark.slow
def test_an_accelerators_batches_give_the_same_fits_in_few_round_trips(monkeypatch):
    many = survey(2000)
    on_cpu = mppp.fit_many(many)
    monkeypatch.setattr(devices, "is_accelerator", lambda device: True)
    with workload.counting() as count:
        pd.testing.assert_frame_equal(mppp.fit_many(many, chunk=2000), on_cpu, rtol=1e-6)
    assert count.round_trips <= 30 and count.rows_computed <= 2 * count.rows_needed


@pytest.mark.slow
def test_a_family_can_be_debugged_without_jit():
    code = """
import json, jax.numpy as jnp, mppp
class Hyperbola(mppp.SlopeModel):
    parameters = {"b": mppp.Parameter(0.3)}
    def log_slope(self, t):
        return -2 * jnp.log(t + self.b)
    def edge(self):
        return self.b
print(json.dumps(mppp.fit(mppp.datasets.load("bird"), Hyperbola).log_likelihood))
"""
    variables = os.environ | {"JAX_DISABLE_JIT": "1", "MPPP_CACHE": ""}
    printed = subprocess.run([sys.executable, "-c", code], env=variables, stdout=subprocess.PIPE, check=True).stdout
    assert json.loads(printed) == pytest.approx(mppp.fit(BIRD, "geometric").log_likelihood, abs=1e-6)


def test_without_jit_a_kernel_sees_values():
    with jax.disable_jit():
        assert Kernel(lambda x: x if float(x) > 0 else -x)(-2.0) == 2


@pytest.mark.slow
def test_every_kernel_exports_for_cuda_with_no_host_callback(monkeypatch):
    """Each kernel is exported on its first call with each kind of argument, and then runs as usual."""
    call, seen = Kernel.compiled, set()

    class ExportedError(Exception):
        pass

    def exporting(self, *arguments, **static):
        name = f"{self.function.__module__}.{self.function.__name__}"
        kind = name, static.get("family"), jax.tree.structure(arguments)
        if kind not in seen:
            seen.add(kind)
            leaves, structure = jax.tree.flatten(arguments)
            with jax.enable_x64(True):
                function = jax.jit(lambda *leaves: self.function(*structure.unflatten(leaves), **static))
                text = jax.export.export(function, platforms=["cuda"])(*leaves).mlir_module()
            assert not re.search(r"custom_call @\w*(callback|lapack)", text), name
        if name.endswith("sampling._chain_kernel"):
            raise ExportedError
        return call(self, *arguments, **static)

    monkeypatch.setattr(Kernel, "compiled", exporting)
    for family in ("ldr1", "rdr1", "lognormal"):
        mppp.fit(mppp.LDR1(20, 0.004, 0.9).simulate(seed=0), family).hill([0, 1])
    mppp.fit(BIRD).profile([0, 1])
    mppp.forecast(BIRD)
    mppp.design.study(mppp.fit(BIRD), [2], replicates=20)
    mppp.design.efficiency(mppp.fit(BIRD), [2])
    mppp.posterior(BIRD, method="laplace").idata  # noqa: B018
    distributions, model = mppp.distributions, mppp.LDR1([20, 30], 0.1, 0.9)
    (
        distributions.FrequencyCounts(model),
        distributions.IncidenceCounts(model, 5),
        distributions.AppearanceCounts(model, 2, [1, 2]),
    )
    mppp.log_likelihood(model, [BIRD, BIRD]), model.esac(2)
    with pytest.raises(ExportedError):
        mppp.posterior(BIRD)
    sheet = {"subject": list("aabbcc"), "site": list("xyxyxy")}
    for family in ("ldr1", "smooth"):
        with pytest.warns(mppp.MpppWarning):
            short = {"chains": 2, "draws": 10, "warmup": 20}
            mppp.hierarchical([BIRD] * 6, sheet, family, random=list(sheet), **short).idata  # noqa: B018
    kernels = [
        each
        for module in (surrogate, quantities, pooling)
        for each in vars(module).values()
        if isinstance(each, Kernel)
    ]
    names = {f"{each.__module__}.{each.__name__}" for each in kernels} | {"mppp.engine.newton.iteration.work_through"}
    assert names < {name for name, *_ in seen}
