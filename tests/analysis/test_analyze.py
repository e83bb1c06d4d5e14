"""What `mppp analyze` finds."""

import pytest

from tests import shared
from tests.commands import strict_json

BIRD = ("--example", "bird")


def test_analyze_says_what_it_found(run):
    text = " ".join(run("analyze", "--example", "swine").out.split())
    assert "8,833 species among 9,988 individuals" in text and "Richness is unbounded under" in text
    document = strict_json(run("analyze", *BIRD, "--format", "json"))
    chao1 = next(row for row in document["estimates"] if row["method"] == "Chao1")
    assert chao1["estimate"] == pytest.approx(77.0, abs=0.05) and document["fit"]["family"] == "lognormal"
    assert {row["family"]: row["richness"] for row in document["comparison"]}["logseries"] == "inf"


@pytest.mark.parametrize("name", ["srr061157_k31", "twitter", "spider_girdled", "itari"])
@pytest.mark.slow
def test_analyze_on_real_files(run, name):
    document = strict_json(run("analyze", shared.path(f"data/frequencies/{name}.csv"), "--format", "json"))
    richness = [float(row["lower"]) for row in document["estimates"] if row["quantity"] == "richness"]
    assert len(richness) == 4 and min(richness) >= document["species"] == shared.frequencies(name).species


@pytest.mark.slow
def test_analyze_on_hard_samples(run, tmp_path):
    for name, sample in shared.hard_samples().items():
        (tmp_path / "s.csv").write_text(
            "frequency,species\n" + "".join(f"{k},{n}\n" for k, n in sample.to_dict().items())
        )
        document = strict_json(run("analyze", tmp_path / "s.csv", "--format", "json"))
        assert document["fit"] or "cannot determine" in document["findings"][-1], name
        for row in document["estimates"]:
            assert (
                row["note"]
                if row["lower"] is None
                else row["quantity"] != "richness" or float(row["lower"]) >= sample.species
            )


@pytest.mark.slow
def test_models_that_tie_but_disagree_are_named(run, tmp_path):
    (tmp_path / "curve.csv").write_text("effort,species\n1,40\n2,61\n")
    assert (
        "log-series gives infinity"
        in strict_json(run("analyze", tmp_path / "curve.csv", "--format", "json"))["caveats"][0]
    )
