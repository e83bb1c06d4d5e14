"""False discoveries in composition: python -m tests.benchmarks.composition_discoveries [SPLITS [SCENARIO ...]]

A scenario takes a study and gives counts, their labels and some options. The last term has no true effect.
"""

import sys
import warnings
from functools import cache

import numpy as np
import pandas as pd

import mppp
from tests import shared
from tests.benchmarks.groups import KEPT_BY_A_DENOISER
from tests.inference.groups import studies

PER_GROUP = 12
IS_B = np.arange(2 * PER_GROUP) >= PER_GROUP
TWO_GROUPS = pd.DataFrame({"group": np.where(IS_B, "b", "a")})
DEEP_ENOUGH = 3000
"""So that 1% of a sample is 30 reads."""


@cache
def deep_tables():
    tables = {name: shared.unit_table(name).toarray() for name in ("stool_a", "stool_b")}
    tables |= {name: studies.real(name).table.toarray() for name in ("wetland_soils", "diet_swap")}
    tables["lake"] = studies.lake().table.toarray()
    return {name: table[table.sum(axis=1) >= DEEP_ENOUGH] for name, table in tables.items()}


@cache
def repeated_tables():
    """Counts, and each sample's subject and occasion. A stool subject is six days in a row, which are alike."""
    diet, soils = studies.real("diet_swap"), studies.real("warmed_soils")
    found = {
        "diet_swap": (diet.table.toarray(), diet.covariates["subject"], diet.covariates["group"]),
        "warmed_soils": (soils.table.toarray(), soils.covariates["Sample"], None),
    }
    days = np.arange(len(stool := deep_tables()["stool_a"]))
    found["stool_a"] = stool, days // 6, np.where(days % 6 < 3, "early", "late")
    return {
        name: (table, pd.DataFrame({"subject": pd.factorize(np.array(subjects))[0], "occasion": np.array(occasions)}))
        for name, (table, subjects, occasions) in found.items()
    }


def drawn(table, rng, depth_of_b=1.0):
    counts = table[rng.choice(len(table), IS_B.size, replace=False)]
    return rng.binomial(counts, np.where(IS_B, depth_of_b, 1)[:, None])


def random_labels(table, rng):
    return drawn(table, rng), TWO_GROUPS, {}


def one_group_thinned(table, rng):
    return drawn(table, rng, 0.01), TWO_GROUPS, {}


def thinned_and_denoised(table, rng):
    counts = drawn(table, rng, 0.01)
    return counts * (counts > 1), TWO_GROUPS, {}


def thinned_and_softly_denoised(table, rng):
    counts = drawn(table, rng, 0.01)
    return counts * (rng.random(counts.shape) < KEPT_BY_A_DENOISER[np.minimum(counts, 7)]), TWO_GROUPS, {}


def small_unequal_groups(table, rng):
    return drawn(table, rng)[:12], pd.DataFrame({"group": np.repeat(["a", "b"], [3, 9])}), {}


def smaller_group_more_varied(table, rng):
    """Each of 18 samples is three pooled, and each of 6 is one. So their spreads truly differ, about one centre."""
    reads = [rng.multivariate_hypergeometric(row, 1500) for row in table[rng.choice(len(table), 60, replace=False)]]
    pooled = np.reshape(reads[6:], (18, 3, -1)).sum(axis=1)
    return np.vstack([reads[:6], pooled]), pd.DataFrame({"group": np.repeat(["a", "b"], [6, 18])}), {}


def some_subjects(study, rng, count=16):
    table, sheet = study
    subjects = rng.permutation(sheet["subject"].max() + 1)[:count]
    rows = np.flatnonzero(sheet["subject"].isin(subjects))
    sheet = sheet.iloc[rows].reset_index(drop=True)
    return table[rows], sheet.assign(group=np.where(sheet["subject"].isin(subjects[::2]), "a", "b"))


def label_between_subjects(study, rng):
    counts, sheet = some_subjects(study, rng)
    return counts, sheet, {"random": "subject"}


def label_between_subjects_ignored(study, rng):
    return *some_subjects(study, rng), {}


def fewer_samples_in_one_group(study, rng):
    """A quarter of the subjects make one group, and keep only one or two samples each."""
    counts, sheet = some_subjects(study, rng)
    is_few = sheet["subject"].isin(rng.permutation(sheet["subject"].unique())[:4])
    place = pd.Series(rng.random(len(sheet))).groupby(sheet["subject"]).rank()
    kept = ~is_few | (place <= 1 + sheet["subject"] % 2)
    return (
        counts[kept],
        sheet.assign(group=np.where(is_few, "a", "b"))[kept].reset_index(drop=True),
        {"random": "subject"},
    )


def label_within_subjects(study, rng):
    counts, sheet = some_subjects(study, rng)
    place = pd.Series(rng.random(len(sheet))).groupby(sheet["subject"]).rank()
    return counts, sheet.assign(group=np.where(place % 2, "a", "b")), {"random": "subject"}


def label_between_subjects_by_occasion(study, rng):
    """The occasions are real, and each subject answers them in its own way."""
    counts, sheet = some_subjects(study, rng)
    return counts, sheet, {"random": "subject", "by": "group*occasion"}


INDEPENDENT = [
    random_labels,
    one_group_thinned,
    thinned_and_denoised,
    thinned_and_softly_denoised,
    small_unequal_groups,
    smaller_group_more_varied,
]
REPEATED = [
    label_between_subjects,
    label_between_subjects_ignored,
    fewer_samples_in_one_group,
    label_within_subjects,
    label_between_subjects_by_occasion,
]
MAIN = [*INDEPENDENT[:3], label_between_subjects, label_within_subjects]
"""The others, and UniFrac, get half the splits."""


def studies_for(scenario):
    if scenario in INDEPENDENT:
        least = 60 if scenario is smaller_group_more_varied else IS_B.size
        return {name: table for name, table in deep_tables().items() if len(table) >= least}
    needs_occasions = scenario is label_between_subjects_by_occasion
    return {name: each for name, each in repeated_tables().items() if name != "warmed_soils" or not needs_occasions}


def tested(counts, sheet, options):
    """A whole group can be shallow enough to pass for blanks. The error says so, and a user then gives a size."""
    try:
        return mppp.compare_composition(counts, sheet, **options)
    except mppp.MpppError as error:
        assert "too shallow" in str(error)
        return mppp.compare_composition(counts, sheet, size=int(np.quantile(counts.sum(axis=1), 0.1)), **options)


@cache
def wetland_tree():
    return studies.real("wetland_soils").labels, mppp.read_tree(shared.path("data/studies/wetland_soils/tree.nwk.gz"))


def discoveries(scenario, splits, index="bray_curtis", seed=0):
    """By split, which of the last term's tests find an effect at the 5% level. The studies take turns, if they can."""
    rng, chosen, rows = np.random.default_rng(seed), list(studies_for(scenario).items()), []
    chosen = [each for each in chosen if "unifrac" not in index or each[0] == "wetland_soils"]
    for split in range(splits):
        name, study = chosen[split % len(chosen)]
        counts, sheet, options = scenario(study, rng)
        options = {"by": "group", "index": index, "permutations": 399, "seed": rng} | options
        if "unifrac" in index:
            counts, options["tree"] = pd.DataFrame(counts, columns=wetland_tree()[0]), wetland_tree()[1]
        last = tested(counts, sheet, options).iloc[-1]
        rows.append(
            {"study": name} | (last.filter(regex="^(?!least).*p_value").astype("Float64").fillna(1) <= 0.05).to_dict()
        )
    return pd.DataFrame(rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mppp.MpppWarning)
    splits = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for scenario in [each for each in INDEPENDENT + REPEATED if each.__name__ in (sys.argv[2:] or [each.__name__])]:
        has_tree = scenario in (one_group_thinned, thinned_and_denoised)
        for index in ("bray_curtis", "jaccard", *("unweighted_unifrac", "weighted_unifrac") * has_tree):
            found = discoveries(
                scenario, splits if scenario in MAIN and "unifrac" not in index else splits // 2, index, 7
            )
            by_study = found.groupby("study")["p_value"].mean().round(3).to_dict()
            print(scenario.__name__, index, found.drop(columns="study").mean().round(3).to_dict(), by_study, flush=True)
