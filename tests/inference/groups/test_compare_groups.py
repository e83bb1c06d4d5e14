import json

import jax
import numpy as np
import numpyro
import pandas as pd
import pytest
from numpyro.distributions import HalfNormal, Normal
from numpyro.infer import MCMC, NUTS
from scipy.stats import studentized_range

import mppp
from mppp.classical.inputs.gathering import gather
from mppp.inference.groups.footing import Footing
from mppp.inference.groups.scatter_model import ScatterModel
from tests.benchmarks import groups as benchmark


def simulated(species, depths, seed=0):
    """A sample of each depth, from an assemblage of so many species with lognormal abundances."""
    rng, table = np.random.default_rng(seed), np.zeros((len(species), 900), int)
    for row, (size, depth) in enumerate(zip(species, np.broadcast_to(depths, len(species)), strict=True)):
        abundances = rng.lognormal(0, 1, int(size))
        table[row, : int(size)] = rng.multinomial(depth, abundances / abundances.sum())
    return mppp.Survey(table, [f"s{row}" for row in range(len(table))])


def sheet(**columns):
    table = pd.DataFrame(columns)
    return table.set_axis([f"s{row}" for row in table.index])


TWO = sheet(group=np.repeat(["a", "b"], 12))
SURVEY = simulated(np.repeat([400, 280], 12), np.repeat([1000, 3000], 12))


def test_a_loss_of_species_is_found_at_its_size_though_the_poorer_group_is_deeper():
    table = mppp.compare_groups(SURVEY, TWO, "group")
    assert table[["group", "against", "q"]].to_numpy().tolist() == [["b", "a", q] for q in (0, 1, 2)]
    assert (
        (table["lower"] < 0.7).all() and table["upper"].between(0.7, 0.85).all() and table["probability"].min() > 0.99
    )
    assert "Compared at a coverage of" in table["note"][0] and table.attrs["left_out"] == {}
    assert table.iloc[[1]].reset_index(drop=True)["ratio"][0] == pytest.approx(
        mppp.compare_groups(SURVEY, TWO, "group", q=1)["ratio"][0]
    )


def test_the_standard_errors_are_those_of_repeated_sampling():
    rng = np.random.default_rng(0)
    abundances = rng.lognormal(0, 1.3, 300)
    tallies = gather(mppp.Survey(rng.multinomial(3000, abundances / abundances.sum(), 300)), "A test").tallies
    for footing in (Footing("coverage", 0.93, "", ""), Footing("size", 1500, "", "")):
        errors = footing.standard_errors(tallies, np.arange(3.0), rng)
        scatter = footing.log_hill(tallies, np.arange(3.0)).std(0)
        np.testing.assert_allclose(np.sqrt((errors**2).mean(0)), scatter, rtol=0.15)


@pytest.mark.slow
def test_the_collapsed_model_is_the_one_written_out_in_full():
    rng = np.random.default_rng(1)
    subject, block, group, se = np.arange(48) // 4, np.arange(48) % 3, np.arange(48) // 24, rng.uniform(0.02, 0.2, 48)
    design = np.column_stack([np.ones(48), group, rng.normal(size=48)])
    y = design @ [0, 0.3, 0.1] + rng.normal(0, 0.2, 12)[subject] + 0.1 * block + rng.normal(0, np.hypot(se, 0.1))

    def model():
        mean = design @ numpyro.sample("beta", Normal(0, 30).expand([3]))
        sigma, *taus = numpyro.sample("scales", HalfNormal(1).expand([3]))
        for name, tau, levels in zip("uv", taus, (subject, block), strict=True):
            mean += tau * numpyro.sample(name, Normal().expand([levels.max() + 1]))[levels]
        sigma *= jax.numpy.exp(numpyro.sample("delta", Normal(0, 0.5).expand([2])))[group]
        numpyro.sample("y", Normal(mean, jax.numpy.hypot(sigma, se)), obs=y)

    sampler = MCMC(NUTS(model, target_accept_prob=0.95), num_warmup=1000, num_samples=6000, progress_bar=False)
    sampler.run(jax.random.key(0))
    theirs = np.asarray(sampler.get_samples()["beta"])[:, 1:]
    ours = ScatterModel.of(y, se, design, group, [subject, block]).coefficient_draws(rng)[:, 1:]
    assert (np.abs(ours.mean(0) - theirs.mean(0)) < 0.1 * theirs.std(0)).all()
    np.testing.assert_allclose(ours.std(0), theirs.std(0), rtol=0.08)


@pytest.mark.slow
def test_many_pairs_are_widened_as_tukey_would():
    scatter = np.exp(np.random.default_rng(2).normal(0, 0.15, 120))
    groups, survey = sheet(group=np.arange(120) % 10).astype(str), simulated(250 * scatter, 5000)
    table = mppp.compare_groups(survey, groups, "group", q=0)
    footing = table.attrs["footing"]["coverage"]
    logs = np.log(mppp.classical.curve(survey, 0, bootstrap=0, coverages=footing)["hill"])
    spread = np.sqrt(logs.groupby(np.arange(120) % 10).var().mean() / 12)
    assert len(table) == 45 and "Corrected for 45 pairs" in table["note"][0]
    np.testing.assert_allclose(
        np.log(table["upper"] / table["ratio"]), studentized_range.ppf(0.95, 10, 110) * spread, rtol=0.05
    )


@pytest.mark.slow
def test_a_slope_and_repeated_measures():
    rng, dose = np.random.default_rng(3), np.tile([0.0, 1, 2, 3], 10)
    subjects = np.repeat(np.arange(10), 4)
    survey = simulated(250 * np.exp(rng.normal(0, 0.3, 10)[subjects] - 0.08 * dose), 5000)
    covariates = sheet(dose=dose, subject=subjects)
    paired, unpaired = (
        mppp.compare_groups(survey, covariates, "dose", random=each, q=0).iloc[0] for each in ("subject", None)
    )
    assert paired["lower"] < np.exp(-0.08 * (float(paired["group"]) - float(paired["against"]))) < paired["upper"] < 1
    assert np.log(unpaired["upper"] / unpaired["lower"]) > 3 * np.log(paired["upper"] / paired["lower"])


def test_shallow_empty_and_unmatched_samples_are_named_and_do_not_set_the_footing():
    survey = simulated(np.full(26, 300), [30, 0, *np.full(24, 4000)])
    covariates = sheet(group=[*"ab" * 12, None, "a", "b"]).drop("s25")
    with pytest.warns(mppp.MpppWarning) as caught:
        table = mppp.compare_groups(survey, covariates, "group", q=0)
    reasons = {"s0": "too shallow", "s1": "empty", "s24": "no value of group", "s25": "no row of covariates"}
    assert table.attrs["left_out"] == reasons and table.attrs["footing"]["coverage"] > 0.98
    assert all(f'"{name}"' in " ".join(str(each.message) for each in caught) for name in (*reasons, "s26"))


def test_denoised_samples_are_compared_by_size():
    counts = SURVEY.table.toarray()
    table = mppp.compare_groups(mppp.Survey(counts * (counts > 1), SURVEY.names), TWO, "group", q=2)
    assert "size" in table.attrs["footing"] and "no singletons" in table["note"][0]


@pytest.mark.parametrize(
    ("covariates", "options", "message"),
    [
        (TWO, {"by": "colour"}, "no column 'colour'. Choose from group"),
        (TWO, {"by": []}, "Name a column"),
        (TWO, {"by": "group", "random": "group"}, "both compared and random"),
        (TWO, {"by": "group", "footing": "depth"}, '"coverage" or "size"'),
        (TWO.assign(tube=range(24)), {"by": "group", "random": "tube"}, "marks no repeated measures"),
        (TWO.assign(copy=TWO["group"]), {"by": ["group", "copy"]}, "repeat each other"),
        (TWO.reset_index(), {"by": "group"}, "matched by name"),
        (None, {"by": "group"}, "takes a DataFrame"),
    ],
)
def test_errors_say_what_to_do(covariates, options, message):
    with pytest.raises(mppp.InputError, match=message):
        mppp.compare_groups(SURVEY, covariates, **options)


def test_the_command_takes_qiime_metadata_and_agrees_with_python(run, tmp_path):
    pd.DataFrame(SURVEY.table.toarray(), pd.Index(SURVEY.names, name="sample")).add_prefix("otu").to_csv(
        tmp_path / "t.csv"
    )
    rows = [f"s{row}\t{1 + row // 12}" for row in range(25)]
    (tmp_path / "m.tsv").write_text("\n".join(["#SampleID\tarm", "#q2:types\tcategorical", "#s9 was\tredone", *rows]))
    result = run("analyze", tmp_path / "t.csv", "--covariates", tmp_path / "m.tsv", "--by", "arm", "--format", "json")
    contrasts = pd.DataFrame(json.loads(result.out)["contrasts"])
    np.testing.assert_allclose(contrasts["upper"], mppp.compare_groups(SURVEY, TWO, "group")["upper"])
    assert contrasts["note"].str.endswith("%.").all() and 'match no sample: "s24"' in result.err
    assert run("analyze", tmp_path / "t.csv", "--by", "arm").status == 2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Left out")
def test_thinned_copies_do_not_differ_and_the_hierarchical_model_warns_of_them():
    lake = benchmark.surveys()["lake"][0]
    deep = lake[lake.sum(1) > 20_000][:60]
    both, labels = [*deep, *np.random.default_rng(0).binomial(deep, 0.03)], {"depth": np.repeat(["deep", "thin"], 60)}
    np.testing.assert_allclose(mppp.compare_groups(both, labels, "depth")["ratio"], 1, atol=0.03)
    with pytest.warns(mppp.MpppWarning) as caught:
        mppp.hierarchical(both[58:62], {"depth": labels["depth"][58:62]}, chains=2, draws=10, warmup=20)
    assert any("compare_groups" in str(each.message) for each in caught)
