"""Each index against its definition, real subsamples, and what vegan and scikit-bio give."""

import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.stats import hypergeom

import mppp
from mppp import classical
from mppp.engine import gram_matrices, workload
from mppp.inference.composition import item_blocks
from tests import shared
from tests.inference.composition import cases, references
from tests.inference.composition.cases import PLOTS, TREE, codes, quietly, with_tree
from tests.inference.composition.peers import in_r, needs_vegan

RAREFIED = references.OF_SPECIES + references.OF_BRANCHES
OF_THE_FIRST_PLOT = {
    "bray_curtis": [0.3333333333333333, 0.3126491646778043, 0.4378109452736318],
    "jaccard": [0.375, 0.4285714285714286, 0.4285714285714286],
    "sorensen": [0.2307692307692308, 0.2727272727272727, 0.2727272727272727],
    "morisita_horn": [0.1915582007741581, 0.0708198614624882, 0.3538673996694656],
    "unweighted_unifrac": [0.1708074534161491, 0.259016393442623, 0.2870662460567823],
    "weighted_unifrac": [0.3654265776699029, 0.1982676158301159, 0.4401079545454546],
    "weighted_normalized_unifrac": [0.2819473946143644, 0.1734463323350291, 0.3211078185634116],
}


@pytest.mark.parametrize("index", OF_THE_FIRST_PLOT)
def test_observed_indices_are_those_of_vegan_and_scikit_bio(index):
    found = mppp.dissimilarity(PLOTS, index, observed=True, tree=mppp.Tree(TREE) if "unifrac" in index else None)
    np.testing.assert_allclose(found.iloc[0, 1:4], OF_THE_FIRST_PLOT[index], rtol=1e-12)
    assert found.attrs["method"] == "observed" and "of the counts, as observed" in repr(found).replace("\n", " ")


def test_corrected_indices_are_vegans_morisita_and_one_minus_pairwise():
    morisita = mppp.dissimilarity(PLOTS, "morisita_horn", min_count=1)
    np.testing.assert_allclose(morisita.iloc[0, 1:4], [0.17911404493998917, 0.06137564114504257, 0.34506071389953186])
    for index in ("horn", "chao_jaccard", "chao_sorensen"):
        found = mppp.dissimilarity(PLOTS, index, min_count=1)
        np.testing.assert_allclose(found, 1 - classical.pairwise(mppp.Survey(PLOTS), index), atol=1e-14)
        assert found.attrs["method"] == "corrected" and found.attrs["size"] is None


@needs_vegan
def test_at_full_depth_real_plots_agree_with_vegan():
    counts = shared.unit_table("mites").toarray()
    script = 'show(vegdist(x), vegdist(x, "jaccard", binary = TRUE), vegdist(x, binary = TRUE))'
    found = [mppp.dissimilarity(counts, index, observed=True).to_numpy() for index in references.OF_SPECIES]
    above = np.triu_indices(len(counts), 1)
    np.testing.assert_allclose(np.ravel([each[above] for each in found]), in_r(script, x=counts), atol=1e-12)


def test_at_full_depth_a_real_tree_agrees_with_scikit_bio():
    skbio = pytest.importorskip("skbio", reason="scikit-bio is not installed")
    from tests.benchmarks.composition_accuracy import loaded

    counts, newick = loaded("moving_pictures")
    tree = skbio.TreeNode.read(io.StringIO(newick), convert_underscores=False)
    for index in references.OF_BRANCHES:
        options = {"normalized": True} if "normalized" in index else {}
        metric = index.replace("_normalized", "")
        expected = skbio.diversity.beta_diversity(metric, counts.to_numpy(), taxa=list(counts), tree=tree, **options)
        found = mppp.dissimilarity(counts, index, observed=True, tree=mppp.Tree(newick))
        np.testing.assert_allclose(found, expected.data, atol=1e-10)


def mean_absolute_difference(x, n, y, other_n, size):
    k = np.arange(size + 1)
    below, other = (hypergeom.pmf(k, total, count, size).cumsum() for count, total in ((x, n), (y, other_n)))
    return (below * (1 - other) + other * (1 - below)).sum()


@pytest.mark.parametrize(("depths", "size"), [((3, 9), 2), ((40, 400), 25), ((30_000, 3_000_000), 30_000)])
def test_bray_curtis_and_weighted_unifrac_are_exact_expectations(depths, size):
    table = cases.table(4, 6, depths)
    holds, lengths = references.branches(cases.newick(table.columns), table.columns)
    totals = table.sum(axis=1).to_numpy()
    for index, items, weights in (
        ("bray_curtis", table, np.full(6, 0.5)),
        ("weighted_unifrac", table.to_numpy() @ holds, lengths),
    ):
        items, options = np.asarray(items, int), with_tree(index, table.columns)
        found = quietly(mppp.dissimilarity, table, index, size, min_count=1, **options).to_numpy()
        for a, b in combinations(range(4), 2):
            terms = [mean_absolute_difference(x, totals[a], y, totals[b], size) for x, y in items[[a, b]].T]
            assert found[a, b] == pytest.approx(weights @ terms / size, abs=2e-5)


@pytest.mark.parametrize(("species", "size", "min_count"), [(4, 3, 1), (12, 10, 1), (150, 300, 1), (150, 300, 3)])
def test_each_index_is_the_mean_of_real_subsamples(species, size, min_count):
    table, times = cases.table(4, species, (3 * size, 12 * size), seed=size), 6000 if size > 10 else 100_000
    tree = references.branches(cases.newick(table.columns), table.columns)
    expected = references.mean_of_subsamples(table.to_numpy(), size, min_count, None, times)
    expected |= references.mean_of_subsamples(table.to_numpy(), size, min_count, tree, times)
    for index, (means, errors) in expected.items():
        found = quietly(mppp.dissimilarity, table, index, size, min_count=min_count, **with_tree(index, table.columns))
        allowed = 3 * errors.max() if index in references.EXACT and min_count == 1 else 0.01
        np.testing.assert_allclose(found.to_numpy().diagonal(1)[::2], means, atol=allowed, err_msg=index)


def test_incidences_are_rarefied_by_their_units():
    survey = mppp.Survey([[6, 1, 3, 0], [2, 9, 0, 4]], units=[6, 10])
    chances = 1 - hypergeom.pmf(0, np.array([[6], [10]]), survey.table.toarray(), 5)
    rng = np.random.default_rng(0)
    x, y = (rng.random((200_000, 4)) < row for row in chances)
    found = mppp.dissimilarity(survey, "jaccard", 5)
    assert found.iloc[0, 1] == pytest.approx(references.indices(x * 1, y * 1)["jaccard"].mean(), abs=0.01)
    assert "subsamples of 5 units" in found.attrs["description"]


@pytest.mark.parametrize("index", RAREFIED)
def test_a_matrix_depends_on_neither_blocks_nor_order_nor_device(index, monkeypatch):
    table = cases.table(40, 400, (500, 3000))
    options = with_tree(index, table.columns) | {"min_count": 1}
    whole = mppp.dissimilarity(table, index, **options)
    assert (whole.to_numpy() == whole.to_numpy().T).all() and not whole.to_numpy().diagonal().any()
    with workload.counting() as work:
        np.testing.assert_allclose(mppp.dissimilarity(table, index, device="cpu", **options), whole, atol=1e-12)
    assert work.launches
    monkeypatch.setattr(item_blocks, "ENTRIES_PER_BLOCK", 3000)
    monkeypatch.setattr(gram_matrices, "_DENSE_SHARE", 0.6)
    np.testing.assert_allclose(
        mppp.dissimilarity(table.iloc[::-1, ::-1], index, **options).iloc[::-1, ::-1], whole, atol=1e-12
    )


@pytest.mark.parametrize("index", ["bray_curtis", "jaccard"])
def test_thinning_a_sample_leaves_its_dissimilarities_as_they_were_on_average(index):
    table, rng = cases.table(2, 200, (20_000, 30_000)).to_numpy(), np.random.default_rng(0)
    thinned = rng.multivariate_hypergeometric(table[1], 400, 300)
    found = mppp.dissimilarity(np.vstack([table, thinned]), index, 300, min_count=1).to_numpy()[0]
    assert found[2:].mean() == pytest.approx(found[1], abs=3 * found[2:].std() / np.sqrt(300))


@pytest.mark.parametrize("index", RAREFIED)
def test_under_min_count_false_singletons_change_nothing(index):
    table = cases.table(6, 60, (800, 2000))
    noisy = table.join(pd.DataFrame(np.eye(6, dtype=int)[:, [0] * 50], table.index).add_prefix("error"))
    clean, found = (
        mppp.dissimilarity(each, index, min_count=2, **with_tree(index, noisy.columns)) for each in (table, noisy)
    )
    np.testing.assert_allclose(found, clean, atol=1e-12)
    assert found.attrs["min_count"] == 2 and "seen 2 times or more" in found.attrs["description"]


def test_a_denoised_table_is_noticed():
    table = cases.table(12, 900, (2000, 4000))
    with pytest.warns(mppp.MpppWarning, match="has been denoised"):
        found = mppp.dissimilarity(table * (table > 1))
    assert found.attrs["min_count"] > 1 and found.equals(mppp.dissimilarity(table, min_count=found.attrs["min_count"]))
    with pytest.raises(mppp.InputError, match=r"corrected by the singletons.*min_count=1"):
        mppp.dissimilarity(table * (table > 1), "chao_jaccard")


def test_blanks_and_samples_under_the_size_are_left_out_and_named():
    table = cases.table(12, 100, (1000, 2000))
    table.loc["blank"], table.loc["empty"] = [1] * 3 + [0] * 97, 0
    with pytest.warns(mppp.MpppWarning, match="Left out"):
        found = mppp.dissimilarity(table, min_count=1)
    assert found.attrs["left_out"] == {"empty": "empty", "blank": "too shallow"}
    assert list(found) == list(table.index[:12]) and found.attrs["size"] == table[:12].sum(axis=1).min()
    larger = quietly(mppp.dissimilarity, table, size=1500, min_count=1)
    assert list(larger.index) == list(table.index[table.sum(axis=1) >= 1500])


def test_amounts_and_presences_are_taken_as_observed_and_say_so():
    cover = PLOTS / 7
    with pytest.warns(mppp.MpppWarning, match="not whole numbers"):
        found = mppp.dissimilarity(cover)
    np.testing.assert_allclose(found.iloc[0, 1:4], OF_THE_FIRST_PLOT["bray_curtis"])
    assert found.attrs["description"].endswith("of the amounts, as observed") and codes(found) == ["not_counts"]
    for index in references.OF_BRANCHES:
        found = quietly(mppp.dissimilarity, cover, index, tree=mppp.Tree(TREE))
        np.testing.assert_allclose(found.iloc[0, 1:4], OF_THE_FIRST_PLOT[index])
    found = mppp.dissimilarity(PLOTS > 0, "jaccard")
    np.testing.assert_allclose(found.iloc[0, 1:4], OF_THE_FIRST_PLOT["jaccard"])
    assert found.attrs["description"].endswith("of the presences, as observed")


def test_any_form_of_a_table_gives_the_same_values():
    expected = quietly(mppp.dissimilarity, PLOTS, min_count=1).to_numpy()
    by_name = {f"p{row}": counts[counts > 0] for row, counts in PLOTS.iterrows()}
    for form in (
        PLOTS.to_numpy(),
        PLOTS.to_numpy().tolist(),
        csr_array(PLOTS),
        mppp.Study(PLOTS),
        mppp.Units(PLOTS),
        by_name,
    ):
        np.testing.assert_allclose(quietly(mppp.dissimilarity, form, min_count=1), expected, atol=1e-12)


def test_a_study_brings_its_tree():
    tree = mppp.Tree(TREE)
    own = mppp.dissimilarity(mppp.Study(PLOTS, tree=tree), "weighted_unifrac", observed=True)
    assert own.equals(mppp.dissimilarity(PLOTS, "weighted_unifrac", tree=tree, observed=True))


def test_few_individuals_bring_a_caution():
    assert codes(quietly(mppp.dissimilarity, PLOTS, size=10, min_count=1)) == ["low_footing"]
    with pytest.warns(mppp.MpppWarning, match="UniFrac under a filter can be off"):
        mppp.dissimilarity(
            cases.table(6, 8, (50, 60)).set_axis(PLOTS.columns, axis=1),
            "weighted_unifrac",
            min_count=2,
            tree=mppp.Tree(TREE),
        )


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (PLOTS, {"index": "bray"}, "must be one of bray_curtis"),
        (PLOTS, {"index": "weighted_unifrac"}, "needs a tree"),
        (PLOTS, {"tree": mppp.Tree(TREE)}, "takes no tree"),
        (PLOTS.add_prefix("x"), {"index": "weighted_unifrac", "tree": mppp.Tree(TREE)}, "xA"),
        (PLOTS, {"index": "horn", "size": 20}, "size does not apply"),
        (PLOTS, {"observed": True, "size": 20}, "size does not apply"),
        (PLOTS, {"size": 10**6}, "No sample reaches"),
        (PLOTS, {"size": 0}, "size must be"),
        (PLOTS / 3, {"size": 20}, "are for counts"),
        (PLOTS / 3, {"min_count": 2}, "are for counts"),
        (-PLOTS / 3, {}, "is negative"),
        (PLOTS.where(PLOTS != 13), {}, "nan is not a number"),
        (PLOTS[:1], {}, "two samples or more"),
        (mppp.datasets.load("bird"), {}, "this is one"),
        ("counts.csv", {}, "mppp.read"),
        ({"a": [1, 2], "b": [1, 2, 3]}, {}, "needs the species' names"),
        (cases.euclidean([0, 1, 3]), {}, "matrix of dissimilarities already"),
        (csr_array(np.ones((10_001, 2))), {}, "10,000 samples at most"),
    ],
)
def test_what_cannot_be_done_is_refused(samples, options, message):
    with pytest.raises(mppp.MpppError, match=message):
        mppp.dissimilarity(samples, **options)


def test_pairwise_says_that_it_is_a_similarity_and_is_refused_as_a_dissimilarity():
    similarity = classical.pairwise(mppp.Survey(PLOTS), "bray_curtis")
    assert repr(similarity).startswith("The similarity bray_curtis") and "similarity" not in repr(1 - similarity)
    with pytest.raises(mppp.InputError, match="If these are similarities"):
        mppp.ordination(similarity)
