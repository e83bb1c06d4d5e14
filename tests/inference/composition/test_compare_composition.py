"""PERMANOVA against vegan, the analysis of variance, and permutations that are counted by hand."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mppp
from tests.benchmarks import composition_discoveries as splits
from tests.inference.composition import cases
from tests.inference.composition.cases import PLOTS, SHEET, codes, euclidean, quietly
from tests.inference.composition.peers import in_r, needs_vegan
from tests.inference.groups import studies


def compared(samples, sheet, by, random=None, permutations=999, **options):
    found = quietly(
        mppp.compare_composition, samples, pd.DataFrame(sheet), by, random, permutations=permutations, **options
    )
    return found.set_index("term")


def test_each_term_is_adjusted_for_the_others_as_by_adonis2():
    found = compared(PLOTS, SHEET, "a + b + t", observed=True)
    np.testing.assert_allclose(
        found["r2"], [0.23860583578729644, 0.027160498064006087, 0.03206353755445727], rtol=1e-10
    )
    np.testing.assert_allclose(
        found["pseudo_f"], [2.2893613343708425, 0.5211959203329778, 0.61528271408884], rtol=1e-10
    )
    assert found["df"].tolist() == [2, 1, 1] and set(found["residual_df"]) == {13} and set(found["scheme"]) == {"free"}


def test_a_main_effect_is_not_adjusted_for_its_interaction():
    found = compared(PLOTS, SHEET, "a*b", observed=True).loc[["a", "a:b"]]
    np.testing.assert_allclose(found["r2"], [0.2426400343371587, 0.15702573954752677], rtol=1e-10)
    np.testing.assert_allclose(found["pseudo_f"], [2.635042059009549, 1.7052809491440386], rtol=1e-10)
    assert {row["within"] for row in found.attrs["pairs"]} == {"", "b = u", "b = v", "a = x", "a = y", "a = z"}


def test_dispersion_and_pairs_are_those_of_betadisper_and_adonis2():
    found = compared(PLOTS, SHEET, "a", observed=True, permutations=9999)
    assert found[["pseudo_f", "dispersion_f"]].iloc[0].tolist() == pytest.approx(
        [2.6477943739093384, 24.73027303975077], rel=1e-10
    )
    assert found["p_value"].iloc[0] == pytest.approx(0.0054, abs=0.003)
    pairs = pd.DataFrame(found.attrs["pairs"])
    assert pairs.loc[0, ["group", "against"]].tolist() == ["y", "x"]
    assert pairs.loc[0, ["r2", "pseudo_f"]].tolist() == pytest.approx(
        [0.23211697007190452, 3.022816770591218], rel=1e-10
    )
    low, middle, high = np.sort(pairs["uncorrected_p_value"])
    assert np.sort(pairs["p_value"]) == pytest.approx(np.maximum.accumulate([3 * low, 2 * middle, high]))


@needs_vegan
def test_a_real_design_within_subjects_agrees_with_vegan():
    study = studies.real("diet_swap")
    counts, sheet = study.table.toarray(), study.covariates[["subject", "group", "nationality"]]
    script = """a <- adonis2(vegdist(x) ~ subject + group, sheet, by = "margin", permutations = 2)
        show(a$R2[2], a$F[2])
        a <- adonis2(vegdist(x) ~ subject + group + group:nationality, sheet, by = "terms", permutations = 2)
        show(a$R2[3], a$F[3])"""
    found = [
        quietly(mppp.compare_composition, study, by=by, random="subject", observed=True, permutations=9).iloc[-1]
        for by in ("group", "group*nationality")
    ]
    np.testing.assert_allclose(
        [each[name] for each in found for name in ("r2", "pseudo_f")], in_r(script, x=counts, sheet=sheet), rtol=1e-10
    )


def test_a_matrix_of_scikit_bio_gives_its_statistics():
    skbio = pytest.importorskip("skbio", reason="scikit-bio is not installed")
    matrix = skbio.DistanceMatrix(euclidean(np.random.default_rng(0).normal(size=(12, 3))), list("abcdefghijkl"))
    groups = list("xyz") * 4
    found = compared(matrix, pd.DataFrame({"g": groups}, matrix.ids), "g").iloc[0]
    tests = skbio.stats.distance
    assert found["pseudo_f"] == pytest.approx(
        tests.permanova(matrix, groups, permutations=0)["test statistic"], rel=1e-10
    )
    spread = tests.permdisp(matrix, groups, test="centroid", permutations=0, dimensions=3)
    assert found["dispersion_f"] == pytest.approx(spread["test statistic"], rel=1e-10)


Y = np.random.default_rng(1).normal(size=24)


def test_few_permutations_are_each_tried_once():
    y = Y[:9] + np.repeat([0, 1], [4, 5])
    found = compared(euclidean(y), {"g": np.repeat(["a", "b"], [4, 5])}, "g").iloc[0]
    splits = [(y[list(first)], np.delete(y, first)) for first in combinations(range(9), 4)]
    f = np.array([stats.f_oneway(*each).statistic for each in splits])
    spread = np.array(
        [stats.f_oneway(*(np.abs(v - v.mean()) / np.sqrt(1 - 1 / v.size) for v in each)).statistic for each in splits]
    )
    expected = [f[0], np.mean(f >= f[0] - 1e-9), spread[0], np.mean(spread >= spread[0] - 1e-9), 125]
    assert found[
        ["pseudo_f", "p_value", "dispersion_f", "dispersion_p_value", "permutations"]
    ].tolist() == pytest.approx(expected)
    assert "Every distinct permutation" in found["note"]


def test_a_term_within_subjects_is_the_paired_test():
    y = (10 * Y[:8, None] + Y[8:].reshape(8, 2) + [0, 1]).ravel()
    sheet = {"subject": np.repeat(range(8), 2), "when": ["before", "after"] * 8}
    found, changes = compared(euclidean(y), sheet, "when", "subject").iloc[0], y[1::2] - y[::2]
    sums = np.abs(np.array(list(product([1, -1], repeat=8))) @ changes)
    assert found["pseudo_f"] == pytest.approx(stats.ttest_1samp(changes, 0).statistic ** 2)
    assert found[["p_value", "scheme"]].tolist() == [np.mean(sums >= sums[0] - 1e-9), "within subject"]


def test_a_split_plot_tests_each_term_against_its_own_error():
    y = (3 * Y[:8, None] + Y[8:].reshape(8, 2) + [0, 1]).ravel()
    sheet = {"subject": np.repeat(range(8), 2), "when": ["before", "after"] * 8, "arm": np.repeat(["a", "b"], 8)}
    found = compared(euclidean(y), sheet, "arm*when", "subject")
    assert found["scheme"].tolist() == ["between subject", "within subject", "between subject"]
    for term, values in (("arm", y[1::2] + y[::2]), ("arm:when", y[1::2] - y[::2])):
        f = np.array(
            [stats.f_oneway(values[list(a)], np.delete(values, a)).statistic for a in combinations(range(8), 4)]
        )
        assert found.loc[term, ["pseudo_f", "p_value", "residual_df"]].tolist() == pytest.approx(
            [f[0], np.mean(f >= f[0] - 1e-9), 6]
        )


def test_subjects_count_once_however_many_samples_they_have():
    subjects = np.repeat(range(8), [1, 5, 2, 3, 1, 1, 7, 2])
    found = compared(
        euclidean(Y[subjects]), {"subject": subjects, "arm": np.where(subjects < 4, "a", "b")}, "arm", "subject"
    )
    alone = compared(euclidean(Y[:8]), {"arm": np.repeat(["a", "b"], 4)}, "arm")
    columns = ["pseudo_f", "p_value", "dispersion_p_value", "permutations"]
    np.testing.assert_allclose(found[columns], alone[columns])


def test_whole_plots_are_exchanged_within_their_sites():
    plots = np.arange(24) // 3
    sheet = {"site": plots // 2, "plot": plots, "burnt": np.where(plots % 2, "yes", "no")}
    found = compared(euclidean(Y + 5 * (plots // 2)), sheet, "burnt", ["site", "plot"])
    changes = np.diff(Y.reshape(4, 2, 3).mean(axis=2)).ravel()
    assert found.iloc[0]["pseudo_f"] == pytest.approx(stats.ttest_1samp(changes, 0).statistic ** 2)
    assert found.iloc[0][["scheme", "permutations", "least_p_value"]].tolist() == [
        "between plot, within site",
        15,
        0.125,
    ]
    assert "few_permutations" in codes(found) and "p cannot be under 0.12" in found["note"].iloc[0]


def test_a_slope_is_the_regression():
    x = np.arange(1.0, 25)
    found, line = (
        compared(euclidean(Y + x / 15), {"x": x}, "log(x)", permutations=9999).iloc[0],
        stats.linregress(np.log(x), Y + x / 15),
    )
    assert [found["r2"], found["pseudo_f"]] == pytest.approx([line.rvalue**2, (line.slope / line.stderr) ** 2])
    assert found["p_value"] == pytest.approx(line.pvalue, abs=0.01)


def test_a_confounded_covariate_with_a_strong_effect_makes_no_false_discoveries():
    rng, found = np.random.default_rng(0), []
    for _ in range(150):
        z = rng.normal(size=14)
        points = 4 * z[:, None] + rng.standard_t(3, (14, 4))
        found.append(
            compared(euclidean(points), {"z": z, "x": z + rng.normal(size=14)}, "z + x", permutations=99)["p_value"][
                "x"
            ]
        )
    assert stats.kstest(found, "uniform").pvalue > 0.01


@pytest.mark.parametrize(("shift", "verdict"), [(0, "could explain"), (3, "does not explain")])
def test_the_note_tells_unequal_spread_from_a_true_shift(shift, verdict):
    is_small = np.arange(40) < 10
    points = (
        np.random.default_rng(0).normal(size=(40, 30)) * np.where(is_small, 3, 1)[:, None] + shift * is_small[:, None]
    )
    found = compared(euclidean(points), {"g": np.where(is_small, "a", "b")}, "g")
    assert found[["p_value", "dispersion_p_value"]].max(axis=None) < 0.01 and verdict in found["note"].iloc[0]
    assert codes(found) == ["unequal_dispersion"] * (shift == 0)


def test_counts_and_their_matrix_give_the_same_tests_and_the_seed_acts():
    table = cases.table(20, 40, shift=0.2)
    sheet = pd.DataFrame({"g": np.repeat(["a", "b"], 10)}, table.index)
    options = {"index": "jaccard", "size": 30, "min_count": 1}
    found, matrix = compared(table, sheet, "g", **options), quietly(mppp.dissimilarity, table, **options)
    assert found.equals(compared(matrix, sheet[::-1], "g")) and found.attrs["size"] == 30
    assert not found.equals(compared(matrix, sheet, "g", seed=1))
    study = quietly(mppp.compare_composition, mppp.Study(table, sheet), "g", permutations=999, **options)
    assert study.set_index("term").equals(found) and repr(study).startswith("PERMANOVA of 20 samples, by the Jaccard")


def test_a_sample_with_no_value_is_left_out_of_a_matrix_too():
    sheet = SHEET.assign(a=SHEET["a"].mask(SHEET.index == 0))
    found = compared(euclidean(Y[:18]), sheet, "a")
    assert found.attrs["left_out"] == {"sample 1": "no value of a"}
    assert found.equals(compared(euclidean(Y[1:18]), SHEET[1:].reset_index(), "a"))


def test_a_term_with_no_replicated_units_gets_a_reason_and_no_p_value():
    subjects = np.repeat([0, 1], 6)
    found = compared(euclidean(Y[:12]), {"subject": subjects, "arm": np.where(subjects, "a", "b")}, "arm", "subject")
    assert found["p_value"].iloc[0] is pd.NA and "cannot be tested" in found["note"].iloc[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": None}, "Name a column"),
        ({"by": "c"}, "no column 'c'"),
        ({"by": "a", "permutations": 0}, "permutations must be"),
        ({"by": "a", "observed": "yes"}, "True or False"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(mppp.InputError, match=message):
        mppp.compare_composition(PLOTS, **{"covariates": SHEET} | options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario", [splits.thinned_and_denoised, splits.label_between_subjects, splits.label_between_subjects_by_occasion]
)
def test_real_studies_with_no_effect_give_few_discoveries(scenario):
    found = quietly(splits.discoveries, scenario, 120, seed=1)["p_value"]
    assert stats.binomtest(int(found.sum()), found.size, 0.05, "greater").pvalue > 0.01
