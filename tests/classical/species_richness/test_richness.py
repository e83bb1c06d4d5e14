import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mppp
from mppp import classical
from tests import shared
from tests.classical import reference
from tests.classical.simulation import improved_chao

SPADER = {
    "Homogeneous Model": "homogeneous",
    "Homogeneous (MLE)": "homogeneous_mle",
    "1st order jackknife": "jackknife1",
    "2nd order jackknife": "jackknife2",
}


def our_name(theirs):
    return SPADER.get(theirs) or theirs.split()[0].lower().replace("-bc", "_bc").replace("-", "")


@pytest.mark.parametrize("name", reference.SAMPLES)
def test_matches_spader(name):
    table, theirs = classical.richness(reference.sample(name)), reference.printed("spader_richness", name)
    theirs = theirs.set_index(theirs["estimator"].map(our_name))
    assert sorted(theirs.index) == sorted(table.index)
    assert_allclose(table.loc[theirs.index, "estimate"], theirs["estimate"], rtol=0, atol=5.01e-4)
    # SpadeR's errors for iChao1 and iChao2 are not those of the delta method. The next two tests check ours.
    rows = theirs.index[~theirs.index.str.startswith("ichao")]
    assert_allclose(table.loc[rows, ["se", "lower", "upper"]], theirs.loc[rows, ["se", "lower", "upper"]], rtol=0.02)


@pytest.mark.parametrize("name", ["bird", "accident", "apples", "ants_h500m", "ciliates_etosha"])
def test_improved_chao_has_the_error_of_the_delta_method(name):
    sample = reference.sample(name)
    incidence = isinstance(sample, mppp.Incidence)
    n = mpmath.mpf(sample.units if incidence else sample.individuals)
    outer, inner = ((n - 3) / n, (n - 3) / (n - 1)) if incidence else (1, 1)

    def estimate(f1, f2, f3, f4, rest):
        chao = f1 + f2 + f3 + f4 + rest + (n - 1) / n * f1**2 / (2 * f2)
        return chao + outer * f3 / (4 * f4) * (f1 - inner * f2 * f3 / (2 * f4))

    f = [sample.f(k) for k in (1, 2, 3, 4)]
    f.append(sample.species - sum(f))
    slopes = [mpmath.diff(estimate, f, tuple(order)) for order in np.eye(5, dtype=int).tolist()]
    variance = mpmath.fdot([s**2 for s in slopes], f) - mpmath.fdot(slopes, f) ** 2 / estimate(*f)
    row = classical.richness(sample).iloc[2]
    assert_allclose([row["estimate"], row["se"]], [float(estimate(*f)), float(variance**0.5)], rtol=1e-10)


def test_improved_chao_varies_as_much_as_its_error_says():
    se, simulated = improved_chao("tomato", 1500)
    assert se == pytest.approx(simulated, rel=0.06)


def test_variants_without_the_small_sample_factor():
    table = classical.richness(mppp.Frequencies({1: 10, 2: 4, 7: 3}), small_sample=False)["estimate"]
    assert_allclose(table[["chao1", "chao1_bc", "jackknife1", "jackknife2"]], [17 + 100 / 8, 17 + 90 / 10, 27, 33])


@pytest.mark.parametrize("cutoff", [2, 3, 10, 25])
def test_ace_at_any_cutoff(cutoff):
    sample = mppp.datasets.load("bird")
    counts = np.repeat(sample.counts, sample.frequencies)
    rare, f1 = counts[counts <= cutoff], sample.f(1)
    covered = 1 - f1 / rare.sum()
    variation = max(len(rare) / covered * (rare @ (rare - 1)) / (rare.sum() * (rare.sum() - 1)) - 1, 0)
    table = classical.richness(sample, cutoff=cutoff)["estimate"]
    assert table["ace"] == pytest.approx((counts > cutoff).sum() + (len(rare) + f1 * variation) / covered)
    assert table["ichao1"] == classical.richness(sample).loc["ichao1", "estimate"]


def test_without_doubletons_and_without_singletons():
    assert classical.richness([1, 1, 1, 1, 6]).loc["chao1", "estimate"] == pytest.approx(5 + 0.9 * 4 * 3 / 2)
    row = classical.richness([2, 2, 3, 9]).loc["chao1"]
    assert row["estimate"] == row["lower"] == 4 < row["upper"]
    assert "Too few" in row["note"]


def test_one_singleton_leaves_the_bias_corrected_form_at_exactly_zero():
    assert classical.richness([1, 2, 2, 7]).loc["chao1_bc", "note"].startswith("Too few")


def test_ace_of_singletons_alone_is_infinite():
    row = classical.richness([1] * 12).loc["ace"]
    assert row["estimate"] == row["upper"] == np.inf
    assert row["lower"] == 12


def test_an_open_top_class_withdraws_only_what_needs_it():
    table = classical.richness(shared.frequencies("malayan_butterflies"))
    assert table.index[table["estimate"].isna()].tolist() == ["homogeneous_mle"]
    assert table.loc["chao1", "estimate"] == pytest.approx(620 + 118**2 / 148, rel=1e-4)
    with pytest.raises(mppp.UndeterminedError, match="top class is open"):
        classical.curve(shared.frequencies("malayan_butterflies"))


@pytest.mark.parametrize("units", [None, 8])
def test_a_survey_gives_each_sample_its_own_table(units):
    survey = reference.survey(units=units)
    table = classical.richness(survey)
    for name in survey.names:
        assert table.loc[name].equals(classical.richness(survey[name]))


def test_rows_keep_the_order_given_and_can_be_looked_up_and_sorted():
    table = classical.richness({"wood": [1, 1, 2, 5], "bog": [1, 2, 2], "heath": [1, 1, 1, 2]})
    assert table.index.unique("sample").tolist() == ["wood", "bog", "heath"]
    assert table.loc[("bog", "chao1"), "estimate"] == pytest.approx(3 + 0.8 / 4)
    assert table.sort_index().index.tolist() == sorted(table.index)
    assert table["observed"].unstack().loc["heath", "ace"] == 4


def test_an_empty_sample_is_a_row_with_a_reason():
    table = classical.richness(mppp.Survey([[1, 2, 1], [0, 0, 0], [4, 1, 0]], ["a", "b", "c"]))
    reference.assert_explained(table)
    assert table.loc["b", "estimate"].isna().all()
    assert table.loc["b", "note"].str.contains("empty").all()
    assert table.loc["c", "observed"].eq(2).all()


@pytest.mark.parametrize("large", [2**29, 2**31 + 5, 10**15])
def test_large_counts_in_a_survey(large):
    rows = [[1, 1, 2, large], [large - 1, 1, 3, 3]] * 3
    found = classical.hill(mppp.Survey(rows), [0, 0.5], corrected=False, bootstrap=0)["hill"]
    assert_allclose(found, [value for row in rows for value in (4, np.sqrt(row).sum() ** 2 / sum(row))], rtol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: classical.richness([1, 2], cutoff=1), "cutoff must be"),
        (lambda: classical.richness([1, 2], level=95), "such as 0.95"),
        (lambda: classical.richness([0.2, 0.8]), "proportions"),
        (lambda: classical.richness("counts.csv"), "mppp.read"),
        (lambda: classical.richness([1, 2], tree="(a:1,b:1);"), "must be a Tree"),
        (lambda: classical.richness([1, 2], tree=mppp.Tree("(a:1,b:1);")), "needs the species' names"),
        (lambda: classical.richness([1, 2], distances=np.eye(2)), "must be a Distances"),
        (lambda: classical.richness([1, 2], interval="exact"), "scaled"),
        (lambda: classical.richness([mppp.Frequencies({1: 2}), mppp.Incidence({1: 2}, 3)]), "one kind at a time"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(mppp.InputError, match=message):
        call()
