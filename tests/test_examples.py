"""The examples, in short seeded runs."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import mppp
from examples import inside_numpyro, numpyro_regression, prior_predictive, table_5, tables_6_to_8
from tests import shared

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.slow
def test_a_custom_family(capsys):
    family = runpy.run_path(str(EXAMPLES / "custom_family.py"), run_name="__main__")["Sichel"]
    assert "sichel fitted to" in capsys.readouterr().out
    # It holds LDR1 as a limit, whose log-likelihood on these birds is 15.81.
    assert mppp.fit(mppp.datasets.load("bird"), family).log_likelihood > 15.81


@pytest.mark.slow
def test_a_process_inside_numpyro_finds_the_unknown_effort():
    lower, upper = np.quantile(inside_numpyro.draws()["pace"], [0.025, 0.975])
    assert 2 < lower < 3 < upper < 4.5


@pytest.mark.slow
def test_a_regression_of_ones_own_finds_its_slope():
    draws, predicted = numpyro_regression.sampled(*numpyro_regression.simulated())
    lower, upper = np.quantile(draws["slope"], [0.025, 0.975])
    assert 0.25 < lower < 0.3 < upper < 0.35 and predicted.shape == (1000, 200, 31)


@pytest.mark.slow
def test_groups_of_samples(capsys, tmp_path, monkeypatch):
    table = np.random.default_rng(0).negative_binomial(0.5, 0.1, (6, 99))
    rows = "".join(f"otu{i},{','.join(map(str, row))}\n" for i, row in enumerate(table.T))
    (tmp_path / "otus.csv").write_text(f"OTU,a,b,c,d,e,f\n{rows}")
    (tmp_path / "meta.csv").write_text("id,Period,Site\na,x,u\nb,x,v\nc,x,u\nd,y,v\ne,y,u\nf,y,v\n")
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "otus.csv"), str(tmp_path / "meta.csv")])
    found = runpy.run_path(str(EXAMPLES / "lake_groups.py"), run_name="__main__")["found"]
    assert "Period" in capsys.readouterr().out and ((found["lower"] < 1) & (found["upper"] > 1)).all()


PRINTED_5 = {
    "mu": ([1.10, 1.28, 1.23, 1.21, 1.21, 1.22], [0.56, 0.09, 0.07, 0.04, 0.04, 0.03]),
    "sigma": ([1.39, 1.24, 1.29, 1.29, 1.31, 1.30], [0.48, 0.15, 0.13, 0.08, 0.09, 0.07]),
    "gamma": ([90.4, 83.8, 85.0, 85.5, 85.7, 85.3], [18.7, 2.52, 2.32, 1.38, 1.56, 1.29]),
}


def test_table_5():
    """The printed figures come from 100 replicates and are rounded. Allow them 3.5 of their own errors."""
    found = table_5.table(1000)
    for name, (means, spreads) in PRINTED_5.items():
        ours, rounding = found.loc[name], 0.05 if name == "gamma" else 0.005
        assert (np.abs(ours["mean"] - means) < 3.5 * ours["sd"] * np.sqrt(0.011) + rounding).all()
        assert (np.abs(ours["sd"] - spreads) < 3.5 * ours["sd_se"] * np.sqrt(11) + 0.005).all()


@pytest.mark.parametrize(
    ("family", "shape", "species", "fitting", "likelihood"),
    [
        (mppp.PowerLaw, 1.25, 200, [0.075, 0.081], [0.073, 0.078]),
        (mppp.PowerLaw, 5, 1000, [0.044, 0.060], [0.037, 0.050]),
        (mppp.LogSeries, 0.2, 200, [0.122, 0.166], [0.076, 0.086]),
        (mppp.LogSeries, 0.01, 1000, [0.033, 0.034], [0.032, 0.033]),
        # The printed Table 8 is too large; these are from an independent exact maximum likelihood.
        (mppp.Geometric, 0.8, 200, None, [0.093, 0.143]),
        (mppp.Geometric, 0.05, 1000, None, [0.032, 0.033]),
    ],
)
@pytest.mark.slow
def test_tables_6_to_8(family, shape, species, fitting, likelihood):
    found = tables_6_to_8.errors(family, shape, species, replicates=1000)
    for method, printed in [("curve fitting", fitting), ("likelihood", likelihood)]:
        if printed:
            assert (np.abs(found.loc[method, "rmsre"] - printed) < 3.5 * found.loc[method, "rmsre_se"] + 0.0005).all()


@pytest.mark.slow
def test_the_italian_curve_stays_inside_the_forecast_from_its_first_tenth(tmp_path, monkeypatch):
    curve = shared.path("data/surveys/italian_ri_accumulation.csv")
    monkeypatch.setattr(sys, "argv", ["", str(curve), str(tmp_path / "figure.png")])
    last = runpy.run_path(str(EXAMPLES / "first_tenth.py"), run_name="__main__")["ahead"].iloc[-1]
    assert last["lower"] < 1098 < last["upper"] and (tmp_path / "figure.png").exists()


@pytest.mark.parametrize("family", ["ldr1", "rdr1"])
@pytest.mark.slow
def test_the_default_priors_allow_both_finite_and_infinite_richness(family):
    assert 0.3 < np.isfinite(prior_predictive.drawn(family, 500)[:, 2]).mean() < 0.9
