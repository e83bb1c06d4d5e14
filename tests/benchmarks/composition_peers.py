"""Composition beside vegan and scikit-bio: python -m tests.benchmarks.composition_peers [PART ...]

Times are by the clock, from each program's own form of the data in memory. A program that is absent is left out.
"""

import io
import resource
import shutil
import sys
import time
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

import mppp
from tests import shared
from tests.benchmarks.composition_accuracy import loaded
from tests.benchmarks.composition_discoveries import IS_B, TWO_GROUPS, deep_tables, drawn, tested
from tests.inference.composition.peers import in_r

POWER_SPLITS = 400


def timed(job, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


def report(work, theirs, ours, difference):
    print(
        f"{work}: {theirs:.3g} s against our {ours:.3g} s, {theirs / ours:.0f} times; differ by {difference:.1e}",
        flush=True,
    )


def avgdist():
    for name in ("stool_a", "stool_b"):
        table = shared.unit_table(name).toarray()
        script = "took <- system.time(d <- avgdist(x, min(rowSums(x)), iterations = 100)); show(took[3], d)"
        theirs, *values = in_r(script, x=table)
        ours, found = timed(lambda table=table: mppp.dissimilarity(table, size=int(table.sum(1).min()), min_count=1), 3)
        difference = np.abs(found.to_numpy()[np.triu_indices(len(table), 1)] - values).max()
        report(f"Bray–Curtis, {name}, beside avgdist", theirs, ours, difference)


def unifrac():
    from skbio import TreeNode
    from skbio.diversity import beta_diversity
    from skbio.stats import subsample_counts

    counts, newick = loaded("global_patterns")
    size, taxa, tree = int(counts.sum(axis=1).min()), list(counts.columns), mppp.Tree(newick)
    their_tree = TreeNode.read(io.StringIO(newick), convert_underscores=False)

    def averaged(index):
        tables = (np.array([subsample_counts(row, size) for row in counts.to_numpy()]) for _ in range(100))
        return (
            sum(beta_diversity(index, each, taxa=taxa, tree=their_tree, validate=False).data for each in tables) / 100
        )

    for index in ("unweighted_unifrac", "weighted_unifrac"):
        theirs, expected = timed(lambda index=index: averaged(index))
        ours, found = timed(lambda index=index: mppp.dissimilarity(counts, index, size, min_count=1, tree=tree), 3)
        report(f"{index}, global_patterns, beside scikit-bio", theirs, ours, np.abs(found.to_numpy() - expected).max())


def permutations():
    rng = np.random.default_rng(0)
    for samples in (200, 2000):
        counts = rng.poisson(rng.lognormal(0, 1, (samples, 100)))
        sheet = pd.DataFrame({"group": rng.choice(list("abc"), samples)})
        script = """d <- vegdist(x); took <- system.time(a <- adonis2(d ~ group, sheet, permutations = 9999))
            show(took[3], a$F[1])"""
        theirs, f = in_r(script, x=counts, sheet=sheet)
        matrix = mppp.dissimilarity(counts, observed=True).to_numpy()
        ours, found = timed(lambda matrix=matrix, sheet=sheet: mppp.compare_composition(matrix, sheet, "group"))
        report(
            f"9,999 permutations of {samples:,} samples, beside adonis2", theirs, ours, abs(found["pseudo_f"][0] - f)
        )


def power():
    """In one group a fifth of the species are made rarer. It is as deep as it comes, or is thinned."""
    script = f"""for (rows in split(seq_len(nrow(x)), (seq_len(nrow(x)) - 1) %/% {IS_B.size})) {{
        counts <- as.matrix(x[rows, colSums(x[rows, ]) > 0])
        rarefied <- suppressWarnings(rrarefy(counts, min(rowSums(counts))))
        d <- vegdist(rarefied, "%s", binary = %s)
        show(adonis2(d ~ group, sheet, permutations = 399)[1, "Pr(>F)"]) }}"""
    rng = np.random.default_rng(0)
    for index, method, binary, kept in (("bray_curtis", "bray", "FALSE", 0.3), ("jaccard", "jaccard", "TRUE", 0.15)):
        for depth in (1, 0.01):
            ours, theirs = [], []
            for name in ("lake", "diet_swap"):
                table, splits = deep_tables()[name], []
                for _ in range(POWER_SPLITS // 2):
                    counts = drawn(table, rng, depth)
                    counts = rng.binomial(
                        counts, np.where(IS_B[:, None] & (rng.random(counts.shape[1]) < 0.2), kept, 1)
                    )
                    splits.append(counts)
                    options = {"index": index, "permutations": 399, "min_count": 1, "size": int(counts.sum(1).min())}
                    ours.append(tested(counts, TWO_GROUPS, options | {"by": "group"})["p_value"][0] <= 0.05)
                filled = script.replace('"%s", binary = %s', f'"{method}", binary = {binary}')
                theirs += list(in_r(filled, x=np.vstack(splits), sheet=TWO_GROUPS) <= 0.05)
            print(
                f"Power, {index}, one group at {depth:.0%}: {np.mean(ours):.3f} against {np.mean(theirs):.3f}",
                flush=True,
            )


def scale():
    """Samples of 20,000 to 200,000 reads and about 6,700 species, from 20 habitats."""
    rng = np.random.default_rng(0)
    habitats = rng.lognormal(0, 2, 50_000) * rng.lognormal(0, 2, (20, 50_000))
    rates = (habitats[row % 20] * rng.lognormal(0, 1.5, 50_000) for row in range(2000))
    rows = [csr_array(rng.multinomial(rng.integers(20_000, 200_000), each / each.sum())[None]) for each in rates]
    survey = mppp.Survey(vstack(rows))
    del rows
    print(f"{survey}, with {survey.table.nnz:,} cells filled")
    tips = [f"{name.replace(' ', '_')}:{rng.random():.3f}" for name in survey.labels]
    while len(tips) > 1:
        tips = [f"({','.join(tips[start : start + 2])}):{rng.random():.3f}" for start in range(0, len(tips), 2)]
    survey = mppp.Survey(survey.table, labels=[name.replace(" ", "_") for name in survey.labels])
    for index in ("bray_curtis", "jaccard", "weighted_unifrac", "unweighted_unifrac"):
        options = {"tree": mppp.Tree(f"{tips[0]};")} if "unifrac" in index else {}
        seconds, _ = timed(lambda index=index, options=options: mppp.dissimilarity(survey, index, **options))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
        print(f"{index}: {seconds:.0f} s, and {peak:.2f} GiB at most so far", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mppp.MpppWarning)
    has_r = shutil.which("Rscript")
    parts = {scale: True, avgdist: has_r, unifrac: find_spec("skbio"), permutations: has_r, power: has_r}
    for part, can_run in parts.items():
        if can_run and part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
