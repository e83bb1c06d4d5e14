"""Functional diversity, trees for units, and the partition at a coverage."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import mppp
from mppp import classical
from mppp.classical.curves.item_rarefaction import ItemRarefaction
from mppp.classical.inputs.dimensions import Dimension
from mppp.classical.inputs.species_counts import SpeciesCounts
from tests.classical import fish
from tests.inference.composition import cases, references

RNG = np.random.default_rng(0)
NAMES = [f"t{k}" for k in range(40)]
MATRIX = cases.euclidean(RNG.random((40, 2))) / 1.5
DISTANCES, NEWICK = mppp.Distances(MATRIX, NAMES), cases.newick(NAMES)
TREE, (HOLDS, LENGTHS) = mppp.Tree(NEWICK), references.branches(NEWICK, NAMES)
SHARES = np.exp(RNG.normal(0, 1.4, 40))
SHARES /= SHARES.sum()
COUNTS = pd.Series(RNG.multinomial(300, SHARES), NAMES)
PLOTS = pd.DataFrame(RNG.poisson(12 * SHARES, (7, 40)), columns=NAMES)
ORDERS = [0, 0.5, 1, 2]


def hill(weights, counts, q, total=None):
    """Of items with these weights and counts. Several rows give that of their expected frequencies."""
    weights, counts = np.broadcast_arrays(weights, np.atleast_2d(counts))
    rows, (weights, counts) = len(counts), (each[(counts > 0) & (weights > 0)] for each in (weights, counts))
    weights, shares = weights / rows, counts / (total or weights @ counts / rows)
    return np.exp(-weights @ (shares * np.log(shares))) if q == 1 else (weights @ shares**q) ** (1 / (1 - q))


def functional(counts, threshold, q):
    groups = counts @ (np.maximum(1 - MATRIX / threshold, 0) if threshold else np.eye(40))
    return hill(counts / np.maximum(groups, 1e-300), groups, q)


def test_the_fish_of_chao_et_al_2021():
    options = {"corrected": False, "bootstrap": 0}
    found = classical.hill(fish.periods(), distances=fish.distances(), **options)["hill"]
    np.testing.assert_allclose(found, [17.904, 15.944, 15.463, 17.739, 15.749, 15.275], atol=5e-4)
    # iNEXT.3D measures back to the last common ancestor of the species seen.
    tree = fish.tree()
    seen = tree.positions(np.union1d(*(each.labels for each in fish.periods().values())))
    depth = tree.height - tree.reach[(tree.starts <= seen.min()) & (tree.stops > seen.max())].max()
    found = classical.hill(fish.periods(), tree=tree, depth=depth, **options)["lineages"]
    np.testing.assert_allclose(found, [9.847, 7.635, 7.013, 9.659, 7.781, 7.202], atol=5e-4)
    first, options = fish.periods()["2013-2015"], {"distances": fish.distances(), "bootstrap": 0}
    np.testing.assert_allclose(classical.curve(first, 0, [2, 10], **options)["hill"], [15.318, 16.652], rtol=0.03)
    np.testing.assert_allclose(classical.hill(first, **options)["hill"], [18.906, 16.043, 15.490], rtol=0.03)


def test_functional_hill_numbers_follow_their_definition_and_lie_on_their_curve():
    thresholds = np.linspace(0, 1, 50)
    at_each = np.array([[functional(COUNTS.to_numpy(), each, q) for q in ORDERS] for each in thresholds])
    for threshold, expected in ((thresholds[15], at_each[15]), (None, np.trapezoid(at_each, thresholds, axis=0))):
        options = {"distances": DISTANCES, "threshold": threshold, "bootstrap": 0}
        np.testing.assert_allclose(classical.hill(COUNTS, ORDERS, **options)["observed"], expected, rtol=1e-10)
        np.testing.assert_allclose(classical.curve(COUNTS, ORDERS, 300, **options)["hill"], expected, rtol=1e-8)


@pytest.mark.parametrize("function", [classical.hill, classical.curve, classical.standardize, classical.partition])
def test_below_the_least_distance_groups_are_species(function):
    samples, column = (
        mppp.Survey(PLOTS[:3] * 3 + PLOTS[3:6].to_numpy()),
        "estimate" if function is classical.partition else "hill",
    )
    found, plain = (
        function(samples, bootstrap=0, **each)[column] for each in ({"distances": DISTANCES, "threshold": 1e-6}, {})
    )
    np.testing.assert_allclose(found, plain, rtol=1e-9)


def test_a_functional_curve_is_near_real_subsamples_and_its_errors_near_the_true_ones():
    rng = np.random.default_rng(1)
    drawn = rng.multivariate_hypergeometric(COUNTS, 60, 40_000)
    found = classical.curve(COUNTS, [0, 1, 2], 60, 200, distances=DISTANCES, threshold=0.2)
    errors = np.abs(found["hill"] / [functional(drawn, 0.2, q) for q in (0, 1, 2)] - 1)
    assert (errors < [0.06, 0.02, 0.003]).all()
    samples = mppp.Survey(rng.multinomial(300, SHARES, 300), labels=NAMES)
    spread = classical.curve(samples, [0, 1, 2], 60, 0, distances=DISTANCES, threshold=0.2).groupby("q")["hill"].std()
    np.testing.assert_allclose(found["se"], spread, rtol=0.3)


def test_branches_of_units_are_rarefied_over_all_sets_of_units():
    held, units = PLOTS.to_numpy() @ HOLDS > 0, mppp.Units(PLOTS)
    sets = np.array([held[list(each)].sum(axis=0) for each in combinations(range(7), 3)])
    found = classical.curve(units, ORDERS, 3, tree=TREE)
    np.testing.assert_allclose(found["hill"], [hill(LENGTHS, sets, q) for q in ORDERS], rtol=1e-9)
    assert (found["se"] > 0).all()
    g1, g2 = (LENGTHS @ (held.sum(axis=0) == k) for k in (1, 2))
    bound = classical.richness(units, tree=TREE).loc["chao2_pd", "estimate"]
    assert bound == pytest.approx(LENGTHS @ held.any(axis=0) + 6 / 7 * g1**2 / (2 * g2))


def test_a_survey_in_units_keeps_its_tables_for_a_tree(tmp_path):
    records = PLOTS.rename_axis(index="plot", columns="species").stack().rename("count").reset_index()
    records.assign(site=np.where(records["plot"] < 4, "a", "b"))[::-1].to_csv(tmp_path / "long.csv", index=False)
    survey = mppp.read(tmp_path / "long.csv", layout="units", unit_column="plot", sample_column="site")
    apart = {name: mppp.Units(PLOTS[:4] if name == "a" else PLOTS[4:]) for name in survey.names}
    for function in (classical.hill, classical.partition, classical.similarity):
        found, expected = (function(each, tree=TREE, bootstrap=0).select_dtypes("number") for each in (survey, apart))
        np.testing.assert_allclose(found, expected)
    held = [(part.to_numpy() @ HOLDS).any(axis=0) for part in (PLOTS[:4], PLOTS[4:])]
    assert classical.shared(survey, tree=TREE).loc["pd", "observed"] == pytest.approx(LENGTHS @ (held[0] & held[1]))


@pytest.mark.parametrize(("draws", "min_count"), [(60, 1), (100, 2), (150, 4), (300, 3)])
def test_filtered_branches_and_groups_are_those_of_real_filtered_subsamples(draws, min_count):
    drawn = np.random.default_rng(1).multivariate_hypergeometric(COUNTS, draws, 6000)
    drawn, sample = drawn * (drawn >= min_count), SpeciesCounts(COUNTS.to_numpy()[None], np.array([300.0]), False)
    for dimension, expected in (
        (Dimension(TREE), [hill(LENGTHS, drawn @ HOLDS, q) for q in ORDERS]),
        (Dimension(DISTANCES, 0.2), [functional(drawn, 0.2, q) for q in ORDERS]),
    ):
        curves = ItemRarefaction.of(dimension.among(dimension.relations.positions(NAMES)), sample, min_count)
        np.testing.assert_allclose(curves.profile(np.array([[draws]]), ORDERS).ravel(), expected, rtol=0.01)


def betas(table):
    return table[table["measure"] == "beta"]


@pytest.mark.parametrize("options", [{}, {"tree": TREE}, {"distances": DISTANCES, "threshold": 0.15}])
def test_at_a_coverage_samples_of_one_assemblage_have_a_beta_of_one(options):
    surveys = [mppp.Survey(np.random.default_rng(seed).multinomial(60, SHARES, 5), labels=NAMES) for seed in range(20)]
    found = pd.concat(
        [betas(classical.partition(each, coverage=[0.6, 0.8], bootstrap=0, **options)) for each in surveys]
    )
    assert found.groupby(["coverage", "q"])["estimate"].mean().max() < 1.05
    plain = classical.partition(surveys[0], **options, bootstrap=20)
    assert (
        betas(plain)["estimate"].iloc[0] > betas(found)["estimate"].median()
        and plain["note"].str.startswith("As observed").all()
    )


def test_a_partition_at_a_coverage_is_that_of_the_pooled_and_the_joint_curve():
    table = cases.table(3, 60, (200, 201))
    found = classical.partition(mppp.Survey(table), coverage=0.9).pivot(index="q", columns="measure", values="estimate")
    gamma, joint = (classical.curve(each, coverages=0.9)["hill"] for each in (table.sum(), table.to_numpy().ravel()))
    np.testing.assert_allclose(found[["gamma", "alpha", "beta"]].T, [gamma, joint / 3, 3 * gamma / joint])
    beta = found["beta"][0]
    assert found.loc[0, ["overlap", "regional_overlap"]].tolist() == pytest.approx([(3 - beta) / 2, (3 / beta - 1) / 2])


def test_assemblages_with_nothing_in_common_have_a_beta_of_their_number():
    apart = {side: PLOTS.add_prefix(side) for side in "ab"}
    for samples in ({k: v.sum() for k, v in apart.items()}, {k: mppp.Units(v) for k, v in apart.items()}):
        np.testing.assert_allclose(
            betas(classical.partition(samples, coverage=0.8, bootstrap=0))["estimate"], 2, rtol=0.07
        )


def test_unequal_sizes_and_a_far_coverage_are_noted():
    with pytest.warns(mppp.MpppWarning, match="alone gives a beta of 1.36"):
        table = classical.partition([COUNTS, 4 * COUNTS], coverage=[0.9, 1], bootstrap=0)
    assert table["note"].str.contains("beyond the samples").tolist() == (table["coverage"] == 1).tolist()


SHORT = mppp.Tree(cases.newick(NAMES[5:]))


def test_a_tree_that_lacks_species_says_what_is_at_stake():
    share = f"{100 * COUNTS[:5].sum() / 300:.2g}%"
    with pytest.raises(mppp.InputError, match=f"with {share} of the counts.*drop_unmatched"):
        classical.hill(COUNTS, tree=SHORT)
    with pytest.warns(mppp.MpppWarning, match=f"with {share} of the counts, are not in the tree"):
        assert mppp.drop_unmatched(COUNTS, SHORT) == mppp.Frequencies.from_abundances(COUNTS[5:])


def test_unmatched_species_are_dropped_from_any_kind_of_data():
    def dropped(data):
        return cases.quietly(mppp.drop_unmatched, data, SHORT, DISTANCES)

    kept = PLOTS.iloc[:, 5:]
    assert dropped(mppp.Units(PLOTS, True)) == mppp.Units(kept, True)
    assert dropped({"a": mppp.Incidence.from_counts(COUNTS, 200)}) == {"a": mppp.Incidence.from_counts(COUNTS[5:], 200)}
    assert dropped(PLOTS) == mppp.Study(kept, tree=SHORT, distances=DISTANCES)
    assert mppp.drop_unmatched(mppp.Study(kept, tree=SHORT)) == mppp.Study(kept, tree=SHORT)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: classical.hill(COUNTS, tree=TREE, distances=DISTANCES), "not both"),
        (lambda: classical.curve(COUNTS, threshold=0.2), "Give the distances too"),
        (lambda: classical.hill(COUNTS, distances=DISTANCES, threshold=-1), "0 or more"),
        (lambda: classical.hill(COUNTS, distances=MATRIX), "must be a Distances"),
        (lambda: classical.curve(COUNTS, 0, analytic=True, distances=DISTANCES), "Analytic errors"),
        (lambda: classical.indices(mppp.Units(PLOTS), tree=TREE), "need abundances"),
        (lambda: classical.partition([COUNTS, COUNTS], coverage=95), "between 0 and 1"),
        (lambda: classical.partition([mppp.Units(PLOTS), mppp.Units(PLOTS[:4])], coverage=0.9), "same number of units"),
        (lambda: mppp.drop_unmatched(COUNTS), "Give the tree or the distances"),
        (lambda: mppp.drop_unmatched(COUNTS.add_prefix("x"), TREE), "No species is in the tree"),
        (lambda: mppp.drop_unmatched([3, 1, 2], TREE), "matched by their names"),
    ],
)
def test_what_cannot_be_done_is_refused(call, message):
    with pytest.raises(mppp.MpppError, match=message):
        call()
