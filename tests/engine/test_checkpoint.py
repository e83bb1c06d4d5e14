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
