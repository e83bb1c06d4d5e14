from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import jensenshannon, pdist, squareform

import mppp
from mppp import classical
from mppp.classical.beta_diversity import pair_indices
from tests import shared
from tests.classical import reference
from tests.classical.simulation import horn_errors, random_tree, similarity_spread

SPADER = {
    "C02(q=0,Sorensen)": "sorensen",
    "U02(q=0,Jaccard)": "jaccard",
    "C12=U12(q=1,Horn)": "horn",
    "C22(q=2,Morisita)": "morisita_horn",
    "U22(q=2,Regional overlap)": "regional_overlap",
    "ChaoJaccard": "chao_jaccard",
    "ChaoSorensen": "chao_sorensen",
}


def test_matches_spader():
    table = classical.similarity(reference.brazil()[0], bootstrap=0)
    theirs = pd.read_csv(shared.path("reference/spader_similarity_brazil.csv"), dtype=str)
    assert len(theirs) == 12
    for kind, index, value in theirs.to_numpy():
        found = table.loc[SPADER[index], "observed" if kind == "empirical" else "estimate"]
        assert round(found, len(value) - 2) == float(value), (kind, index)


@pytest.mark.parametrize("q", [0, 0.5, 1, 2, 3.5])
def test_partition_follows_its_definitions(q):
    survey = reference.survey(4)
    p = survey.table.toarray() / survey.table.sum(axis=1)[:, None]
    near = q + 1e-6 * (q == 1)
    within, pooled = (p[p > 0] ** near).sum() / 4, (p.sum(axis=0)[p.any(axis=0)] ** near).sum()
    alpha, gamma = within ** (1 / (1 - near)), (pooled / 4**near) ** (1 / (1 - near))
    overlap = (pooled - 4 * within) / (4**near - 4) / within
    found = classical.partition(survey, q, bootstrap=0)["estimate"]
    assert_allclose(found, [alpha, gamma / alpha, gamma, overlap], rtol=1e-5 if q == 1 else 1e-12)


def test_overlap_is_the_true_share_among_equally_common_species():
    rows = [[5] * 8 + [5 * (own == other) for other in range(3) for _ in range(12)] for own in range(3)]
    table = classical.partition(mppp.Survey(rows), [0, 0.3, 1, 2, 7], bootstrap=0)
    assert_allclose(table.query("measure == 'overlap'")["estimate"], 8 / 20)
    indices = classical.similarity(mppp.Survey(rows), corrected=False, bootstrap=0)["estimate"]
    assert_allclose(indices[["sorensen", "horn", "morisita_horn", "horn_by_size"]], 8 / 20)
    assert_allclose(indices[["jaccard", "regional_overlap"]], [8 / 44, 2 / 3])


def test_unbiased_morisita_horn_of_three_samples():
    x = reference.survey().table.toarray()
    n = x.sum(axis=1, keepdims=True)
    between = sum(one @ other for one, other in combinations(x / n, 2))
    found = classical.similarity(reference.survey(), bootstrap=0).loc["morisita_horn", "estimate"]
    assert found == pytest.approx(between / (x * (x - 1) / (n * (n - 1))).sum())


def test_matrices_match_scipy():
    survey = reference.survey(6)
    x = survey.table.toarray()
    expected = {
        "jaccard": pdist(x > 0, "jaccard"),
        "sorensen": pdist(x > 0, "dice"),
        "horn": pdist(x, lambda one, other: jensenshannon(one, other, 2) ** 2),
        "lennon": pdist(x > 0, lambda one, other: 1 - (one & other).sum() / min(one.sum(), other.sum())),
    }
    for index, distances in expected.items():
        assert_allclose(squareform(1 - classical.pairwise(survey, index, corrected=False)), distances, rtol=1e-10)


@pytest.mark.parametrize("dense_cells", [0, 10**6], ids=["sparse", "dense"])
@pytest.mark.parametrize(("corrected", "units"), [(True, None), (False, None), (True, 6)])
def test_a_matrix_holds_the_index_of_each_pair(corrected, units, dense_cells, monkeypatch):
    monkeypatch.setattr(pair_indices, "MAX_DENSE_CELLS", dense_cells)
    survey = reference.survey(units=units)
    tree = None if units else mppp.Tree(random_tree(survey.labels, np.random.default_rng(0))[0])
    table = classical.similarity([survey[2], survey[0]], corrected=corrected, tree=tree, bootstrap=0)
    for index in table.index.difference(["regional_overlap", "phylo_regional_overlap", "horn_by_size"]):
        matrix = classical.pairwise(survey, index, corrected=corrected, tree=tree if "phylo" in index else None)
        assert matrix.iloc[0, 2] == matrix.iloc[2, 0] == pytest.approx(table.loc[index, "estimate"]), index


@pytest.mark.parametrize("samples", [2, 3])
def test_the_corrections_bring_horn_nearer_the_truth(samples):
    errors = horn_errors(samples, times=30).abs()
    assert (errors["estimate"] < errors["observed"]).all()


def test_bootstrap_errors_against_the_spread_of_new_samples():
    ratios = similarity_spread(800, times=150, bootstrapped=8)
    # These divide by a count of doubletons, which is small in some replicates. Their errors are on the safe side.
    wide = ["horn", "chao_jaccard", "chao_sorensen"]
    assert_allclose(ratios.drop(wide), 1, rtol=0.3)
    assert (ratios[wide] > 1).all()


def test_samples_are_matched_by_name():
    samples = {"a": {"Sp one": 3, "two": 1}, "b": pd.Series({"three": 2, "Sp_one": 5, "four": 1})}
    assert classical.pairwise(samples, "jaccard").loc["a", "b"] == 1 / 4


def test_nothing_in_common_and_everything():
    assert (classical.similarity(mppp.Survey([[9, 8, 0, 0], [0, 0, 7, 9]]), bootstrap=0)["observed"] < 1e-14).all()
    assert_allclose(classical.similarity(mppp.Survey([[9, 1, 3]] * 2), bootstrap=0)["estimate"], 1)


def test_an_empty_sample():
    survey = mppp.Survey([[1, 2], [0, 0], [3, 0]], ["a", "b", "c"])
    with pytest.warns(mppp.MpppWarning, match='2 of the pairs: "b", for one, is empty'):
        matrix = classical.pairwise(survey, "jaccard")
    assert matrix.loc["a", "b"] is pd.NA
    assert matrix.loc["a", "c"] == 0.5
    for function in (classical.similarity, classical.partition):
        with pytest.warns(mppp.MpppWarning, match='Left out, as empty: "b"'):
            assert function(survey).equals(function(mppp.Survey([[1, 2], [3, 0]])))
    with pytest.raises(mppp.UndeterminedError, match='"sample 2" is empty'):
        classical.partition(mppp.Survey([[1, 2], [0, 0]]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: classical.similarity([1, 2, 3]), "two samples or more"),
        (lambda: classical.similarity({"a": [1, 2], "b": [2, 1]}), '"a" has none'),
        (lambda: classical.shared(reference.survey(3)), "two samples, not 3"),
        (lambda: classical.pairwise(reference.survey(), "bray"), "one of sorensen"),
        (lambda: classical.pairwise(reference.survey(), "phylo_jaccard"), "With a tree"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(mppp.InputError, match=message):
        call()
