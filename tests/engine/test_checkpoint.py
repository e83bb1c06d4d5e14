import json
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import mppp
from tests.engine.surveys import survey


def test_a_checkpoint_redoes_only_what_is_missing_or_damaged(tmp_path):
    many, folder = survey(30), tmp_path / "run"
    whole = mppp.fit_many(many, chunk=10, checkpoint=folder)
    (folder / "chunk-0.json").unlink()
    (folder / "chunk-1.json").write_text('{"sample": [')
    kept = (folder / "chunk-2.json").stat().st_ino
    pd.testing.assert_frame_equal(mppp.fit_many(many, chunk=4, checkpoint=folder), whole, check_exact=True)
    assert (folder / "chunk-2.json").stat().st_ino == kept and len(list(folder.iterdir())) == 4
    for arguments, message in [((survey(30, seed=1),), "other samples"), ((many, "poisson"), "other options")]:
        with pytest.raises(mppp.InputError, match=message):
            mppp.fit_many(*arguments, checkpoint=folder)
    with pytest.raises(mppp.InputError, match="holds other files"):
        mppp.fit_many(many, checkpoint=tmp_path)


def family_with(power):
    """Every version has one name, and one parameter."""

    class Mine(mppp.RateModel):
        parameters: ClassVar = {"mu": mppp.Parameter(0.0, -np.inf)}

        def log_density(self, log_rate):
            return -((log_rate - self.mu) ** 2) / power

    return Mine


def as_format_1(folder):
    (folder / "run.json").write_text(json.dumps(json.loads((folder / "run.json").read_text()) | {"format": 1}))
    for path in folder.glob("chunk-*"):
        path.write_text(json.dumps(json.loads(path.read_text())["table"]))


@pytest.mark.slow
def test_the_rows_of_two_versions_of_a_family_are_never_mixed(tmp_path):
    many, first, changed = survey(6), family_with(8), family_with(8.01)
    run = partial(mppp.fit_many, many, max_count=8, chunk=3, checkpoint=tmp_path)
    whole = run(first)
    (tmp_path / "chunk-1.json").unlink()
    with pytest.raises(mppp.InputError, match="before it was changed"):
        run(changed)
    pd.testing.assert_frame_equal(run(first), whole, check_exact=True)

    as_format_1(tmp_path)
    before = {path.read_bytes() for path in tmp_path.iterdir()}
    pd.testing.assert_frame_equal(run(first), whole, check_exact=True)
    other = family_with(2)
    with pytest.warns(mppp.MpppWarning, match="6 samples .* computed again"):
        pd.testing.assert_frame_equal(run(other), mppp.fit_many(many, other, max_count=8), check_exact=True)
    assert before < {path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(mppp.InputError, match="before it was changed"):
        run(first)


def test_rows_of_format_1_that_no_longer_hold_are_set_aside_and_computed_again(tmp_path):
    run = partial(mppp.fit_many, survey(30), chunk=10, checkpoint=tmp_path)
    whole = run()
    as_format_1(tmp_path)
    table = json.loads((tmp_path / "chunk-1.json").read_text())
    wrong = json.dumps(table | {"log_likelihood": [0.0] * 10})
    (tmp_path / "chunk-1.json").write_text(wrong)
    with pytest.warns(mppp.MpppWarning, match="10 samples .* computed again"):
        pd.testing.assert_frame_equal(run(), whole, check_exact=True)
    assert [path.read_text() for path in tmp_path.glob("superseded-*")] == [wrong]
    pd.testing.assert_frame_equal(run(), whole, check_exact=True)


def test_the_chunks_of_a_later_release_are_refused(tmp_path):
    mppp.fit_many(survey(3), checkpoint=tmp_path)
    chunk = json.loads((tmp_path / "chunk-0.json").read_text())
    (tmp_path / "chunk-0.json").write_text(json.dumps(chunk | {"revision": 1000}))
    with pytest.raises(mppp.InputError, match="later mppp"):
        mppp.fit_many(survey(3), checkpoint=tmp_path)
