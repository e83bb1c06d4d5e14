"""The same results however the work is cut or placed."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import jax
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import mppp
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


@pytest.mark.slow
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
        table = mppp.fit_many(many, executor=client, chunk=20, device=jax.devices()[0])
        assert killed.is_set() and victim not in scheduler.workers
    pd.testing.assert_frame_equal(table, mppp.fit_many(many), check_exact=True)
