"""The same results however the work is cut or placed."""

import json
import os
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import jax
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import mppp
from mppp.engine.compilation import Kernel
from mppp.inference import quantities
from mppp.inference.likelihood import batch
from mppp.inference.mle import surrogate
from tests.engine.surveys import survey

BIRD = mppp.datasets.load("bird")


def test_results_do_not_depend_on_the_chunk_or_the_executor():
    many, found = survey(70), mppp.fit(BIRD)
    jobs = [
        lambda **run: mppp.fit_many(many, **run),
        lambda **run: found.bootstrap(199, seed=3, **run).params,
        lambda **run: mppp.design.study(found, [2], replicates=99, **run),
        lambda **run: mppp.design.study(BIRD, [1, 3], replicates=99, **run),
        lambda **run: mppp.forecast(mppp.Survey(many.table[:9]), 2, **run),
    ]
    with ThreadPoolExecutor(1) as pool:
        for job in jobs:
            pd.testing.assert_frame_equal(job(), job(chunk=7, executor=pool), check_exact=True)


def test_work_is_shared_among_devices_with_the_same_results():
    code = """
import json, jax, mppp
from mppp.inference.likelihood import batch
from tests.engine.surveys import survey
table = mppp.fit_many(survey(70), chunk=10)
print(json.dumps([len({key.device for key in batch._small_counts_kernel.executables}), table["aic"].tolist()]))
"""
    variables = os.environ | {"JAX_NUM_CPU_DEVICES": "3"}
    used, aic = json.loads(subprocess.run([sys.executable, "-c", code], env=variables, stdout=-1, check=True).stdout)
    assert used == 3 and aic == mppp.fit_many(survey(70))["aic"].tolist()


def test_an_absent_gpu_names_the_extra():
    if jax.default_backend() != "cpu":
        pytest.skip("this machine has an accelerator")
    with pytest.raises(mppp.InputError, match=r"mppp\[cuda\]"):
        mppp.fit_many([BIRD], device="gpu")


def test_every_kernel_exports_for_cuda_with_no_host_callback(monkeypatch):
    """Each kernel is exported on its first call, and then runs as usual."""
    call, seen = Kernel.compiled, set()

    class ExportedError(Exception):
        pass

    def exporting(self, *arguments, device=None, **static):
        name = f"{self.function.__module__}.{self.function.__name__}"
        if (name, static.get("family")) not in seen:
            seen.add((name, static.get("family")))
            with jax.enable_x64(True):
                function = jax.jit(lambda *arguments: self.function(*arguments, **static))
                text = jax.export.export(function, platforms=["cuda"])(*arguments).mlir_module()
            assert not re.search(r"custom_call @\w*(callback|lapack)", text), name
        if name.endswith("._chain_kernel"):
            raise ExportedError
        return call(self, *arguments, device=device, **static)

    monkeypatch.setattr(Kernel, "compiled", exporting)
    for family in ("ldr1", "rdr1", "lognormal"):
        mppp.fit(mppp.LDR1(20, 0.004, 0.9).simulate(seed=0), family).hill([0, 1])
    mppp.design.study(mppp.fit(BIRD), [2], replicates=20)
    mppp.design.efficiency(mppp.fit(BIRD), [2])
    mppp.posterior(BIRD, method="laplace").idata  # noqa: B018
    for sampler in (lambda: mppp.posterior(BIRD), lambda: mppp.hierarchical(survey(3))):
        with pytest.raises(ExportedError):
            sampler()
    kernels = [
        each for module in (batch, surrogate, quantities) for each in vars(module).values() if isinstance(each, Kernel)
    ]
    assert {f"{each.__module__}.{each.__name__}" for each in kernels} < {name for name, _ in seen}


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_survives_the_loss_of_a_worker():
    many, options = survey(600), {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster) as client,
    ):
        victim, pid = next(iter(client.run(os.getpid).items()))
        scheduler, killed = cluster.scheduler, threading.Event()

        def kill_when_busy():
            while not scheduler.workers[victim].processing:
                time.sleep(0.005)
            os.kill(pid, 9)
            killed.set()

        threading.Thread(target=kill_when_busy, daemon=True).start()
        table = mppp.fit_many(many, executor=client, chunk=20)
        assert killed.is_set() and victim not in scheduler.workers
    pd.testing.assert_frame_equal(table, mppp.fit_many(many), check_exact=True)
