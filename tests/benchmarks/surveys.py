"""Whole runs of the command on the lake survey, with a warm cache: python -m tests.benchmarks.surveys [--large]

With --large, also ten times the samples, and the report of 5,000 in a browser.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tests import shared
from tests.commands import COMMAND
from tests.report.test_report import check_the_table_in_a_browser


def measured(*command):
    """The seconds and the peak MiB of one process."""
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    _, status, usage = os.wait4(subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet).pid, 0)
    assert status == 0, command
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def resampled(lake, samples, folder):
    """So many of the lake's samples, each thinned by half."""
    rng, table = np.random.default_rng(0), pd.read_csv(lake, index_col=0)
    counts = rng.binomial(table.to_numpy()[:, rng.integers(table.shape[1], size=samples)], 0.5)
    pd.DataFrame(counts, table.index).add_prefix("Sample").to_csv(folder / f"{samples}.csv")
    return folder / f"{samples}.csv"


if __name__ == "__main__":
    lake, sheet = (shared.path(f"data/surveys/lake_{name}.csv") for name in ("otus", "metadata"))
    folder = Path(tempfile.mkdtemp())
    os.environ.setdefault("MPPP_CACHE", str(folder / "cache"))
    imports = np.median([measured(sys.executable, "-c", "import jax, pandas, matplotlib.pyplot")[0] for _ in range(5)])
    study = ["--covariates", sheet, "--by", "Period", "--report", folder / "r.html"]
    for verb, *options in (["analyze"], ["analyze", *study], ["compare"], ["forecast"], ["diversity"]):
        seconds = min(measured(*COMMAND, verb, lake, *options)[0] for _ in range(2))
        print(
            f"{verb}{' with a study' * bool(options)}: {seconds:.1f} s, {seconds / imports:.1f}× the imports",
            flush=True,
        )
    for samples in (500, 5000) * ("--large" in sys.argv):
        seconds, memory = measured(*COMMAND, "analyze", resampled(lake, samples, folder), "--report", folder / "r.html")
        check_the_table_in_a_browser(folder, samples, 3)
        print(f"{samples:,} samples with the report: {seconds:.0f} s, {memory:.0f} MiB", flush=True)
