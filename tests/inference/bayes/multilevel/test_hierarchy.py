import numpy as np
import pandas as pd
import pytest
from scipy.stats import zscore

import mppp
from tests.inference import plain

SIZE = 40
TABLE = pd.DataFrame({"treatment": ["control", "treated"] * (SIZE // 2), "depth": np.linspace(0, 10, SIZE)})


@pytest.fixture(scope="module")
def pooled():
    """Treatment multiplies every Hill number by 1.5, depth does nothing, and the treated samples get less effort."""
    rng, k, samples = np.random.default_rng(0), np.arange(1, 400), []
    # The scatter is made exactly unrelated to the covariates, so that the effects in this data set are known.
    known = np.column_stack([np.ones(SIZE), TABLE["treatment"] == "treated", TABLE["depth"]])
    scatter = zscore(np.linalg.qr(np.column_stack([known, rng.normal(size=(SIZE, 3))]))[0][:, 3:]) * [0.2, 0.1, 0.15]
    for treated, own in zip(TABLE["treatment"] == "treated", scatter, strict=True):
        b, c, scale = np.exp(np.add([-1.5, -0.5, 6 + np.log(1.5) * treated], own))
        t = rng.uniform(0.3, 1) * (1 if treated else 3)
        logs = plain.ldr1_log_expected(k, b / t, c) + np.log(t) + plain.ldr1_log_derivative(1, t, b, c)
        species = rng.poisson(scale * np.exp(logs) / plain.ldr1_esac(1, b, c))
        samples.append(mppp.Frequencies(dict(zip(k, species, strict=True)), effort=t))
    return mppp.hierarchical(samples, TABLE)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The samples' effort changes")
def test_known_effects_are_recovered(pooled):
    table = pooled.contrast("treatment", target=["species", "richness", "hill_1", "hill_2"])
    assert ((table["lower"] < 1.5) & (table["upper"] > 1.5) & (table["lower"] > 1)).all()
    assert table["group"].tolist() == ["treated"] * 4 and (table["prob_above"] > 0.99).all()
    nothing = pooled.contrast("depth", [0, 10], kind="difference")
    assert ((nothing["lower"] < 0) & (nothing["upper"] > 0)).all()
    spread = pooled.summary().loc["spread"]
    assert ((spread["lower"] < [0.2, 0.1, 0.15]) & (spread["upper"] > [0.2, 0.1, 0.15])).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The samples' effort changes")
def test_each_sample_has_its_own_values(pooled):
    assert len(pooled.samples("hill_1")) == SIZE
    assert pooled.idata["posterior"]["coefficients"].sel(term="treatment[treated]", parameter="species").mean() > 0.3
    with pytest.raises(mppp.InputError, match="no level 'placebo'"):
        pooled.contrast("treatment", ["control", "placebo"])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame({"x": [1, 2, 3]}, index=list("abd")), 'such as "c"'),
        (pd.DataFrame({"x": [1, 2, 3]}), "matched by name"),
        (pd.DataFrame({"x": [1, None, 3]}, index=list("abc")), 'sample "b": x is missing'),
        (pd.DataFrame({"mean": [1, 2, 3]}, index=list("abc")), "Rename"),
        (pd.DataFrame({"x": ["u"] * 3}, index=list("abc")), "same in every sample"),
        (pd.DataFrame({"x": [1, 2, 3], "y": [2, 4, 6]}, index=list("abc")), "repeat each other"),
    ],
)
def test_covariates_that_cannot_be_used(table, message):
    with pytest.raises(mppp.InputError, match=message):
        mppp.hierarchical(dict.fromkeys("abc", (5, 2, 1, 1)), table)
