"""Running vegan, where R is installed."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

needs_vegan = pytest.mark.skipif(not shutil.which("Rscript"), reason="R with vegan is not installed")


def in_r(script, **tables):
    """The numbers that the script passes to `show`. Each table is a data frame of that name."""
    with tempfile.TemporaryDirectory() as folder:
        lines = ["suppressMessages(library(vegan))", "show <- function(...) cat(format(c(...), digits = 17), '\\n')"]
        for name, table in tables.items():
            pd.DataFrame(table).to_csv(Path(folder) / f"{name}.csv", index=False)
            lines.append(f"{name} <- read.csv('{name}.csv', stringsAsFactors = TRUE)")
        (Path(folder) / "script.R").write_text("\n".join([*lines, script]))
        done = subprocess.run(["Rscript", "script.R"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return np.array(done.stdout.split(), float)
