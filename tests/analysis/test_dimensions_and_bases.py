"""Trees, traits, the basis of abundance, and turnover, in the functions and the command that give whole answers."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import mppp
from mppp import classical
from mppp.analysis.pipeline import StudyOptions, StudyRecord
from mppp.inference.groups.turnover import Turnover
from tests.classical.test_dimensions import COUNTS, DISTANCES, MATRIX, NAMES, NEWICK, PLOTS, SHARES, TREE
from tests.commands import strict_json
from tests.inference.composition import cases

TABLE = cases.table(10, 40, (150, 400))
SHEET = pd.DataFrame({"arm": list("aaaaabbbbb")}, TABLE.index)
STUDY = mppp.Study(TABLE, SHEET, TREE, DISTANCES)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.rename_axis("sample").assign(stray=3).to_csv("counts.csv")
    SHEET.rename_axis("sample").to_csv("sheet.csv")
    PLOTS.rename_axis("plot").to_csv("plots.csv")
    pd.DataFrame(MATRIX, NAMES, NAMES).to_csv("distances.csv")
    (tmp_path / "tree.nwk").write_text(NEWICK)


def measured(samples, **options):
    record = StudyRecord.of(samples, None, StudyOptions(**{"min_count": 1} | options))
    return record, pd.DataFrame({each.name: np.exp(each.logs) for each in record.measures})


def test_each_dimension_is_taken_where_the_species_reach_the_coverage():
    found = measured(STUDY, coverage=0.9)[1]
    for names, given in (
        ("Faith|phylogenetic", {"tree": TREE}),
        ("functional Simpson", {"distances": DISTANCES, "q": 2}),
    ):
        expected = classical.curve(STUDY, coverages=0.9, bootstrap=0, **given)["hill"]
        np.testing.assert_allclose(
            found.filter(regex=names).to_numpy().ravel(), expected, rtol=1e-9 if "tree" in given else 0.005
        )


def test_under_min_count_false_singletons_add_no_branches_and_need_no_place_in_the_tree():
    noisy = TABLE.assign(**{f"error{k}": 1 for k in range(30)})
    clean, found = (
        measured(mppp.Survey(each), min_count=2, size=100, tree=TREE, distances=DISTANCES)[1] for each in (TABLE, noisy)
    )
    pd.testing.assert_frame_equal(found, clean)
    assert (clean["Faith's PD"] < measured(STUDY, size=100)[1]["Faith's PD"]).all()


def test_a_tree_adds_rows_and_changes_none():
    plain, found = (mppp.compare_groups(each, SHEET, "arm", q=0, size=150) for each in (mppp.Survey(TABLE), STUDY))
    assert found["measure"].tolist() == ["richness", "Faith's PD", "functional richness"] and found[:1].equals(plain)


def test_the_error_of_faiths_pd_is_that_between_samples_of_one_assemblage():
    samples = mppp.Survey(np.random.default_rng(1).multinomial(400, SHARES, 40), labels=NAMES)
    sheet = pd.DataFrame({"arm": ["a", "b"] * 20}, samples.names)
    record = StudyRecord.of(samples, sheet, StudyOptions("arm", min_count=1, size=150, q=0, evenness=False, tree=TREE))
    faith = record.measures[1]
    assert np.sqrt(np.mean(faith.errors**2)) == pytest.approx(faith.logs.std(), rel=0.35)


def turnover(samples, **options):
    record = measured(samples, **options)[0]
    return Turnover.of(record.standardisation, record.measures[:3], 0.95, np.random.default_rng(0))


@pytest.mark.parametrize("options", [{"coverage": 0.85}, {"size": 80}, {"size": 80, "min_count": 2}])
def test_samples_of_one_assemblage_have_no_turnover_whatever_their_depths(options):
    rng = np.random.default_rng(0)
    found = turnover(mppp.Survey(rng.multinomial(np.tile([200, 3000], 15), SHARES)), **options).beta
    np.testing.assert_allclose(found["beta"], 1, atol=0.05)
    assert (found["lower"] < 1.01).all() and (found["upper"] > 0.99).all()


def test_two_habitats_have_a_beta_of_two_and_samples_accumulate_as_all_their_sets_do():
    counts = np.random.default_rng(0).multinomial(600, SHARES, 10)
    both = mppp.Survey(np.block([[counts, 0 * counts], [0 * counts, counts]]))
    np.testing.assert_allclose(turnover(both, coverage=0.9).beta["beta"], 2, rtol=0.1)
    found = turnover(mppp.Survey(TABLE[:6]), footing="effort").accumulation["species"]
    sets = [[TABLE.iloc[list(each)].any().sum() for each in combinations(range(6), k)] for k in range(1, 7)]
    np.testing.assert_allclose(found, list(map(np.mean, sets)))


def clumped(units, rng):
    return rng.poisson(60 * SHARES * rng.gamma(0.5, 2, (units, 40)))


def test_the_diversity_of_individuals_in_clumped_units_holds_the_whole_survey():
    rng, held = np.random.default_rng(0), []
    for _ in range(12):
        census = clumped(150, rng)
        truth, units = classical.hill(census.sum(axis=0), [1, 2], bootstrap=0)["observed"], mppp.Units(census[:15])
        tables = (
            mppp.diversity(units, [1, 2], effort=10, basis="abundance"),
            cases.quietly(mppp.diversity, units.pooled(), [1, 2], effort=10),
        )
        held.append([truth.between(each["lower"], each["upper"]).mean() for each in tables])
    by_units, pooled = np.mean(held, axis=0)
    assert by_units > 0.85 > 0.7 > pooled and 'with basis="abundance"' in tables[1]["note"][0]


def test_both_bases_are_labelled_and_share_their_richness():
    units = mppp.Units(PLOTS)
    by_units, by_individuals = (mppp.diversity(units, effort=[1, 5], basis=each) for each in (None, "abundance"))
    assert set(by_units["basis"]) == {"incidence"} and set(by_individuals["basis"]) == {"abundance"}
    assert by_units["estimate"][::3].equals(by_individuals["estimate"][::3])
    np.testing.assert_allclose(by_individuals["estimate"][:3], classical.hill(PLOTS.sum(), bootstrap=0)["observed"])
    assert mppp.diversity(COUNTS, basis="abundance").equals(mppp.diversity(COUNTS))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (COUNTS, {"basis": "incidence"}, "survey in sampling units"),
        (COUNTS, {"basis": "cover"}, "basis must be"),
        (mppp.Units(PLOTS > 0), {"basis": "abundance"}, "needs the counts of individuals"),
        (mppp.Units(PLOTS[:2]), {"basis": "abundance"}, "Fewer than three units"),
        (mppp.Units(PLOTS), {"basis": "abundance", "effort": 0.5}, "not rarefied by units"),
    ],
)
def test_a_basis_that_the_data_lack_is_refused(data, options, message):
    with pytest.raises(mppp.MpppError, match=message):
        mppp.diversity(data, **options)


@pytest.mark.slow
def test_analyze_leads_with_individuals_and_adds_both_dimensions(run, files):
    flags = "plots.csv --layout units --tree tree.nwk --distances distances.csv --report plots.html --format json"
    document, analysis = (
        strict_json(run("analyze", *flags.split())),
        mppp.analyze(mppp.Units(PLOTS), tree=TREE, distances=DISTANCES),
    )
    assert analysis.abundance_diversity.equals(mppp.diversity(mppp.Units(PLOTS), basis="abundance"))
    assert analysis.functional.equals(classical.hill(mppp.Units(PLOTS), distances=DISTANCES, bootstrap=100))
    text = " ".join(document["findings"])
    assert text.index("by their individuals") < text.index("by the units") < text.index("Faith's PD")
    assert document["phylogenetic"][0]["observed"] == pytest.approx(analysis.phylogenetic["observed"][0])
    assert "Faith's PD" in run("analyze", *flags.split()[:5], "--format", "csv").out


@pytest.mark.slow
def test_one_filtered_sample_has_only_the_branches_that_pass():
    found = mppp.analyze(COUNTS, tree=TREE, min_count=3).phylogenetic
    assert found["hill"].equals(classical.hill(COUNTS[COUNTS > 2], tree=TREE, corrected=False)["hill"])


def test_the_command_analyses_a_study_without_the_species_that_its_tree_lacks(run, files, tmp_path):
    flags = [
        "analyze",
        "counts.csv",
        "--covariates",
        "sheet.csv",
        "--by",
        "arm",
        "--tree",
        "tree.nwk",
        "--size",
        "150",
        "--permutations",
        "99",
    ]
    assert "--drop-unmatched" in run(*flags).err
    document = strict_json(run(*flags, "--drop-unmatched", "--format", "json"))
    expected = classical.curve(STUDY, 0, 150, 0, tree=TREE)["hill"]
    np.testing.assert_allclose(pd.DataFrame(document["samples"])["common_pd_0"], expected)
    assert (
        "Faith's PD" in {row["measure"] for row in document["contrasts"]} and "1 not in the tree" in document["methods"]
    )
    assert [row["group"] for row in document["beta"]] == list("aaabbb") and len(document["accumulation"]) == 10


def test_the_classical_verbs_take_traits_and_a_coverage(run, files):
    flags = [
        "counts.csv",
        "--distances",
        "distances.csv",
        "--threshold",
        "0.3",
        "--drop-unmatched",
        "--bootstrap",
        "0",
        "--format",
        "json",
    ]
    options = {"distances": DISTANCES, "threshold": 0.3, "bootstrap": 0}
    found = pd.DataFrame(strict_json(run("curve", *flags, "--sizes", "50")))
    np.testing.assert_allclose(found["hill"], classical.curve(STUDY, sizes=50, **options)["hill"])
    found = pd.DataFrame(strict_json(run("similarity", *flags, "--table", "partition", "--coverage", "0.9")))
    np.testing.assert_allclose(
        found["estimate"], cases.quietly(classical.partition, STUDY, coverage=0.9, **options)["estimate"]
    )
    assert "are for --table partition" in run("similarity", "counts.csv", "--coverage", "0.9").err
    assert "is for a --tree" in run("richness", "counts.csv", "--drop-unmatched").err
    found = strict_json(run("diversity", "plots.csv", "--layout", "units", "--basis", "abundance", "--format", "json"))
    assert found[1]["basis"] == "abundance"
