from itertools import combinations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mppp
from mppp import classical
from tests.classical import reference
from tests.classical.simulation import AssemblagePair, hill_spread, random_tree

INTERVAL = ["observed", "estimate", "se", "lower", "upper"]


def survey_with_tree(samples=2):
    """A survey, a tree that is not ultrametric, and its branches' lengths and counts."""
    survey = reference.survey(samples)
    text, branches = random_tree(survey.labels, np.random.default_rng(0))
    below = np.array([np.isin(survey.labels, list(tips)) for _, tips in branches])
    return survey, mppp.Tree(text), np.array([length for length, _ in branches]), survey.table.toarray() @ below.T


def test_estimates_of_chao_et_al_2017():
    survey, tree, distances = reference.brazil()
    own = classical.richness(survey, tree=tree, distances=distances)["estimate"].unstack().loc[["Edge", "Interior"]]
    both = classical.shared(survey, tree=tree, distances=distances)["estimate"]
    assert_allclose([*own["chao1"], both["species"]], [444.97, 513.52, 389.15], rtol=0, atol=0.005)
    assert_allclose(own["chao1_pd"], [32011.0, 34550.1], rtol=0, atol=0.05)
    assert round(both["pd"]) == 29360
    assert_allclose([*own["chao1_fad"], both["fad"]], [69670.2, 86801.7, 50970.0], rtol=0, atol=0.05)


def test_published_intervals_of_chao_et_al_2017():
    survey, tree, distances = reference.brazil()
    options = {"tree": tree, "distances": distances, "interval": "published"}
    own, both = (f(survey, **options)[["lower", "upper"]].round() for f in (classical.richness, classical.shared))
    assert own.xs("chao1_pd", level=1).to_numpy().tolist() == [[31542, 32511], [34143, 34983]]
    assert own.xs("chao1_fad", level=1).to_numpy().tolist() == [[68764, 70602], [85659, 87975]]
    assert both.loc[["species", "pd"]].to_numpy().tolist() == [[347, 450], [28976, 29761]]


def test_the_sixteen_terms_of_shared_fad():
    survey, _, distances = reference.brazil()
    x, places = survey.table.toarray(), distances.positions(survey.labels)
    matrix, n = distances.matrix[np.ix_(places, places)], x.sum(axis=1)
    terms = classical.shared(survey, distances=distances, terms=True).query("measure == 'fad'").set_index("term")
    assert len(terms) == 16

    def total(pattern, k):
        first, second = ([x[i] == k if pattern[2 * i + j] == "0" else x[i] > 0 for i in (0, 1)] for j in (0, 1))
        return matrix[np.ix_(first[0] & first[1], second[0] & second[1])].sum()

    for pattern in map("".join, product("+0", repeat=4)):
        factors = [[1, (m - 1) / m / 2, (m - 2) * (m - 3) / (m * (m - 1)) / 4] for m in n]
        factor = factors[0][pattern[:2].count("0")] * factors[1][pattern[2:].count("0")]
        expected = factor * total(pattern, 1) ** 2 / total(pattern, 2)
        assert terms.loc[f"({pattern[:2]})({pattern[2:]})", "estimate"] == pytest.approx(expected), pattern


@pytest.mark.parametrize("unit", [1e-6, 1000])
def test_default_intervals_follow_the_unit_of_length(unit):
    survey, rng = reference.survey(2, 80), np.random.default_rng(0)
    points = rng.random(80)

    def rows(scale):
        text, _ = random_tree(survey.labels, np.random.default_rng(0), scale)
        distances = mppp.Distances(scale * abs(points[:, None] - points), survey.labels)
        options = {"tree": mppp.Tree(text), "distances": distances}
        own, both = classical.richness(survey[0], **options), classical.shared(survey, **options)
        return np.vstack([own[INTERVAL][-2:], both[INTERVAL][-2:]])

    assert (rows(1)[:, 2] > 0).all()
    assert_allclose(rows(unit), unit * rows(1), rtol=1e-10)


@pytest.mark.parametrize("model", ["1A", "2A"])
def test_default_intervals_hold_the_truth(model):
    rng = np.random.default_rng(0)
    covered = AssemblagePair(model, rng).trials(1000, 200, rng)["covered"].groupby(level=0).mean()
    assert len(covered) == 6
    assert covered.between(0.88, 0.995).all(), covered


def test_a_star_tree_and_equal_distances_count_species():
    survey = reference.survey(2, 80)
    star = mppp.Tree("(" + ",".join(f"{name}:1" for name in survey.labels) + ");")
    table = classical.richness(survey[0], tree=star, distances=mppp.Distances(np.ones((80, 80)), survey.labels))
    assert_allclose(table[INTERVAL].loc["chao1_pd"], table[INTERVAL].loc["chao1"])
    assert table.loc["chao1_fad", "estimate"] == pytest.approx(table.loc["chao1", "estimate"] ** 2, rel=0.01)
    for function in (classical.hill, classical.curve):
        plain, branched = (function(survey[0], [0, 0.5, 1, 2], tree=tree, bootstrap=0) for tree in (None, star))
        assert_allclose(branched["hill"], plain["hill"])


def test_thin_doubletons_take_the_other_form():
    tree = mppp.Tree("(a:4,b:4,c:4,d:0.5,e:1);")
    estimate = classical.richness({"a": 1, "b": 1, "c": 1, "d": 2, "e": 5}, tree=tree).loc["chao1_pd", "estimate"]
    assert estimate == pytest.approx(13.5 + 0.9 * 12 * 2 / (2 * 2))


def test_one_sample_against_sums_over_branches():
    survey, tree, lengths, counts = survey_with_tree(1)
    n, x, lengths = survey[0].individuals, counts[counts > 0], lengths[counts[0] > 0]
    a = x / n
    mean = lengths @ a
    table = classical.hill(survey[0], [0, 0.5, 1, 2], tree=tree, corrected=False, bootstrap=0)
    shannon = np.exp(-lengths @ (a / mean * np.log(a / mean)))
    expected = np.array([lengths.sum(), (lengths @ (a / mean) ** 0.5) ** 2, shannon, 1 / (lengths @ (a / mean) ** 2)])
    assert_allclose(table[["hill", "lineages"]], np.column_stack([expected, expected / mean]))
    indices = classical.indices(survey[0], tree=tree, bootstrap=0)
    assert indices.loc["phylo_entropy", "observed"] == pytest.approx(-lengths @ (a * np.log(a)))
    g1, g2 = lengths @ (x == 1), lengths @ (x == 2)
    chao = lengths.sum() + (n - 1) / n * g1**2 / (2 * g2)
    assert classical.richness(survey[0], tree=tree).loc["chao1_pd", "estimate"] == pytest.approx(chao)
    assert classical.hill(survey[0], 0, tree=tree, bootstrap=0)["hill"][0] == pytest.approx(chao)


def test_rao_is_half_the_mean_path_between_individuals():
    tree, counts = mppp.Tree("((a:1,b:2):3,c:5);"), {"a": 3, "b": 1, "c": 2}
    paths = 3 * 1 * 3 + 3 * 2 * 9 + 1 * 2 * 10
    row = classical.indices(counts, tree=tree, bootstrap=0).loc["rao"]
    assert_allclose([row["observed"], row["estimate"]], [paths / 36, paths / 30])


def test_rarefied_pd_is_the_mean_over_all_subsamples():
    tree = mppp.Tree("((a:1,b:2):3,(c:5,d:1):2);")
    branches = {"a": 1, "b": 2, "ab": 3, "c": 5, "d": 1, "cd": 2}
    draws = [sum(v for tips, v in branches.items() if set(tips) & set(draw)) for draw in combinations("aaabccd", 3)]
    found = classical.curve({"a": 3, "b": 1, "c": 2, "d": 1}, 0, 3, 0, tree=tree)["hill"][0]
    assert found == pytest.approx(np.mean(draws))


@pytest.mark.parametrize(
    ("text", "depth", "length", "mean"),
    [
        ("((a:1,b:1):2,c:3);", 0.5, 1.5, 0.5),
        ("((a:1,b:1):2,c:3);", 2, 5, 2),
        ("((a:1,b:1):2,c:3);", 10, 14, 10),
        ("((a:1,b:1):2,c:3):4;", None, 11, 7),
        ("((a:1,b:3):2,c:3);", 2.5, 3.5, 3.5 / 3),
        ("((a:1,b:3):2,(c:3,unseen:9):1);", None, 10, 4),
    ],
)
def test_depth(text, depth, length, mean):
    row = classical.hill(dict.fromkeys("abc", 4), 0, tree=mppp.Tree(text), depth=depth, bootstrap=0).iloc[0]
    assert_allclose([row["hill"], row["lineages"]], [length, length / mean])


def test_two_samples_against_sums_over_branches():
    survey, tree, lengths, x = survey_with_tree()
    n = survey.table.sum(axis=1)[:, None]
    own, common, a = (x > 0) @ lengths, (x > 0).all(axis=0) @ lengths, x / n
    table = classical.similarity(survey, tree=tree, bootstrap=0)
    assert_allclose(
        table.loc[["phylo_sorensen", "phylo_jaccard", "phylo_morisita_horn"], "observed"],
        [2 * common / own.sum(), common / (own.sum() - common), 2 * lengths @ (a[0] * a[1]) / (a**2 @ lengths).sum()],
    )
    unbiased = 2 * lengths @ (a[0] * a[1]) / (x * (x - 1) / (n * (n - 1)) @ lengths).sum()
    assert table.loc["phylo_morisita_horn", "estimate"] == pytest.approx(min(unbiased, 1))
    assert classical.shared(survey, tree=tree).loc["pd", "observed"] == pytest.approx(common)
    assert_allclose(
        classical.partition(survey, 0, tree=tree, bootstrap=0)["estimate"][[0, 2]], [own.mean(), own.sum() - common]
    )


def test_bootstrap_errors_on_a_tree_against_the_spread_of_new_samples():
    ratios = hill_spread(600, branched=True, times=200, bootstrapped=8)
    assert_allclose(ratios[[1, 2]], 1, rtol=0.3)
    # With or without a tree, the bootstrap of appendix G overstates the error of richness in so even an assemblage.
    assert ratios[0] > 1


def test_the_bootstrap_on_a_star_tree_is_that_of_species():
    sample = reference.survey(1, 80)[0]
    star = mppp.Tree("(" + ",".join(f"{name}:1" for name in sample.labels) + ");")
    plain, branched = (classical.curve(sample, sizes=[50, 400], bootstrap=2000, tree=tree) for tree in (None, star))
    assert_allclose(branched["se"], plain["se"], rtol=0.07)


def test_a_ladder_of_100_000_tips():
    tips = 100_000
    tree = mppp.Tree("(" * (tips - 1) + "t0:1" + "".join(f",t{tip}:{tip}):1" for tip in range(1, tips)) + ";")
    survey = mppp.Survey([np.full(tips, 3), np.arange(tips) < 10], labels=tree.tips)
    assert tree.height == tips
    table = classical.hill(survey, 0, tree=tree, corrected=False, bootstrap=0)
    assert table["hill"].tolist() == [tips * (tips + 1) / 2, 45 + tips]


def test_incidence_data_do_not_count_branches():
    with pytest.raises(mppp.UndeterminedError, match="Give the table of units"):
        classical.hill(mppp.Incidence.from_counts({"a": 1, "b": 2}, 3), tree=mppp.Tree("(a:1,b:1);"))


def test_no_branch_length_within_the_depth_leaves_lineages_undefined_with_a_reason():
    tree = mppp.Tree("((a:1,b:0):2,(c:1,d:3):0);")
    row = mppp.classical.hill({"b": 3}, 0, tree=tree, depth=0.5, bootstrap=0).iloc[0]
    assert row.isna()["lineages"] and row["note"]
