"""What a release stored opens in this one. Its half-finished checkpoints and a posterior are in ../shared/released."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest

import mppp
from mppp.inference.bayes.arviz import import_arviz
from tests import shared

RELEASES = ["9394283", "a771ece"]
RUNS = {"fit_run": ["fit"], "forecast_run": ["forecast", "--at", "2,10"], "analyze_run": ["analyze"]}


def writable_copy(release, name, tmp_path):
    copy = shutil.copytree(shared.path(f"released/{release}/{name}"), tmp_path / name, copy_function=shutil.copyfile)
    copy.chmod(0o700)
    return copy


def stored_table(content):
    chunk = json.loads(content)
    return chunk.get("table", chunk)


@pytest.mark.parametrize(
    ("release", "name"), [("9394283", "fit_run"), ("9394283", "forecast_run"), *(("a771ece", name) for name in RUNS)]
)
def test_a_checkpoint_resumes_and_keeps_its_rows(run, tmp_path, release, name):
    folder = writable_copy(release, name, tmp_path)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    command = [*RUNS[name], shared.path(f"released/{release}/survey.csv"), "--format", "csv"]
    resumed, afresh = (
        pd.read_csv(io.StringIO(run(*command, *more).out), float_precision="round_trip", keep_default_na=False)
        for more in (["--checkpoint", folder], [])
    )
    assert resumed["sample"].nunique() == 8 and (folder / "chunk-1.json").exists()
    assert before == {path: path.read_bytes() for path in before}
    stored = pd.DataFrame(stored_table(before[folder / "chunk-0.json"]))
    pd.testing.assert_frame_equal(resumed[stored.columns][: len(stored)], stored, check_exact=True)
    # The stored rows are also what this version computes, to the accuracy of an optimiser on another processor.
    # Its Hill numbers are of random draws, which change with the linear algebra library, so only new rows repeat them.
    drawn = list(stored.filter(regex=r"^hill_\d")) if name == "analyze_run" else []
    pd.testing.assert_frame_equal(resumed.drop(columns=drawn), afresh.drop(columns=drawn), rtol=1e-4)
    pd.testing.assert_frame_equal(resumed[len(stored) :], afresh[len(stored) :], rtol=1e-4)


def test_an_analysis_with_the_processes_hill_numbers_is_corrected_and_its_old_rows_are_kept(run, tmp_path):
    folder = writable_copy("9394283", "analyze_run", tmp_path)
    before = (folder / "chunk-0.json").read_bytes()
    command = ["analyze", shared.path("released/9394283/survey.csv"), "--format", "csv"]
    resumed, afresh = run(*command, "--checkpoint", folder), run(*command)
    assert "4 samples" in resumed.err and [path.read_bytes() for path in folder.glob("superseded-*")] == [before]
    resumed, afresh = (pd.read_csv(io.StringIO(each.out), keep_default_na=False) for each in (resumed, afresh))
    pd.testing.assert_frame_equal(resumed, afresh)
    stored = pd.DataFrame(json.loads(before))
    unchanged = stored.columns.drop(["richness", "lower", "upper", "hill_1", "hill_2", "note"])
    pd.testing.assert_frame_equal(resumed[unchanged][:4], stored[unchanged], rtol=1e-4)
    assert set(stored.columns) <= set(resumed.columns)


@pytest.mark.parametrize("release", RELEASES)
def test_a_checkpoints_finished_chunks_are_read_and_not_recomputed(tmp_path, release):
    folder = writable_copy(release, "fit_run", tmp_path)
    chunk = json.loads((folder / "chunk-0.json").read_text())
    chunk.get("table", chunk)["note"] = ["from the file"] * 4
    (folder / "chunk-0.json").write_text(json.dumps(chunk))
    table = mppp.fit_many(mppp.read(shared.path(f"released/{release}/survey.csv")), checkpoint=folder)
    assert table["note"].tolist() == ["from the file"] * 4 + [""] * 4


@pytest.mark.parametrize("release", RELEASES)
def test_a_posterior_opens_and_is_laid_out_as_new_ones_are(tmp_path, release):
    az = import_arviz()
    stored = az.from_netcdf(shutil.copyfile(shared.path(f"released/{release}/draws.nc"), tmp_path / "draws.nc"))
    attributes, counts = stored["posterior"].attrs, stored["observed_data"]["counts"]
    new = mppp.posterior(mppp.datasets.load("bird"), attributes["family"]).idata
    assert attributes["mppp_format"] == new["posterior"].attrs["mppp_format"] == 1
    assert attributes.keys() - {"created_at"} <= new["posterior"].attrs.keys()
    groups = "posterior sample_stats posterior_predictive predictions log_likelihood observed_data constant_data"
    for group in groups.split():
        assert stored[group].data_vars
        for name, values in stored[group].data_vars.items():
            assert values.dims == new[group][name].dims and not np.isnan(values.to_numpy().astype(float)).any()
    assert counts["cell"].to_numpy().tolist() == new["observed_data"]["cell"].to_numpy().tolist()
    assert np.isfinite(az.summary(stored)["mean"].astype(float)).all()
    assert np.isfinite(az.loo(stored, pointwise=True).pareto_k).all()
