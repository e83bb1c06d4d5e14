"""What a release stored opens in this one. Its half-finished checkpoints and a posterior are in ../shared/released."""

import io
import json
import shutil
from functools import partial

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


def resumed_and_afresh(run, release, name, folder):
    command = [*RUNS[name], shared.path(f"released/{release}/survey.csv"), "--format", "csv"]
    runs = [run(*command, *more) for more in (["--checkpoint", folder], [])]
    read = partial(pd.read_csv, float_precision="round_trip", keep_default_na=False)
    return *(read(io.StringIO(each.out)) for each in runs), runs[0].err


@pytest.mark.parametrize("release", RELEASES)
def test_a_checkpoint_of_fits_resumes_and_keeps_its_rows(run, tmp_path, release):
    folder = writable_copy(release, "fit_run", tmp_path)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    resumed, afresh, _ = resumed_and_afresh(run, release, "fit_run", folder)
    assert resumed["sample"].nunique() == 8 and (folder / "chunk-1.json").exists()
    assert before == {path: path.read_bytes() for path in before}
    stored = pd.DataFrame(stored_table(before[folder / "chunk-0.json"]))
    pd.testing.assert_frame_equal(resumed[stored.columns][: len(stored)], stored, check_exact=True)
    # The stored rows are also what this version computes, to the accuracy of an optimiser on another processor.
    pd.testing.assert_frame_equal(resumed, afresh, rtol=1e-4)


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("name", ["forecast_run", "analyze_run"])
def test_predictions_under_earlier_priors_are_made_again_and_their_old_rows_are_kept(run, tmp_path, release, name):
    folder = writable_copy(release, name, tmp_path)
    before = (folder / "chunk-0.json").read_bytes()
    resumed, afresh, message = resumed_and_afresh(run, release, name, folder)
    assert "4 samples" in message and [path.read_bytes() for path in folder.glob("superseded-*")] == [before]
    pd.testing.assert_frame_equal(resumed, afresh)
    stored = pd.DataFrame(stored_table(before))
    assert set(stored.columns) <= set(resumed.columns)
    exact, forecasts = (
        stored.filter(["sample", "effort", "family", "chao1"]),
        stored.filter(regex=r"^(species|at_\d+x)$"),
    )
    pd.testing.assert_frame_equal(resumed[exact.columns][: len(stored)], exact, rtol=1e-4)
    np.testing.assert_allclose(resumed[forecasts.columns][: len(stored)], forecasts, rtol=0.1)
    assert "computed again" not in resumed_and_afresh(run, release, name, folder)[2]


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
