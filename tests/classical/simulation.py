"""Assemblages with known diversity, among them models 1A and 2A of Chao et al. (2017, appendix S4)."""

import numpy as np
import pandas as pd
from scipy.stats import entropy

import mppp

SPECIES, SHARED = 300, 250


def abundances(model, rng):
    rare = rng.random(SPECIES) < 0.9
    if model == "1A":
        weights = np.where(rare, rng.uniform(0.1, 0.2, SPECIES), rng.uniform(0.2, 1, SPECIES))
    else:
        weights = np.where(rare, rng.lognormal(1, 0.2, SPECIES), rng.lognormal(2, 1, SPECIES))
    return np.sort(weights)[::-1] / weights.sum()


def random_tree(names, rng, unit=1):
    """Newick text with uniform splits and lengths, and each branch's length with the names below it."""
    branches = []

    def clade(tips, root=False):
        cut = rng.integers(1, len(tips)) if len(tips) > 1 else 0
        text = f"({clade(tips[:cut])},{clade(tips[cut:])})" if cut else tips[0]
        branches.append((0.0 if root else unit * rng.random(), set(tips)))
        return f"{text}:{branches[-1][0]!r}"

    return clade(list(rng.permutation(names)), root=True) + ";", branches


class AssemblagePair:
    """Two assemblages of 300 species that share their 250 commonest, with a tree and distances."""

    def __init__(self, model, rng):
        total = 2 * SPECIES - SHARED
        self.names = [f"s{index}" for index in range(total)]
        self.chances = np.zeros((2, total))
        self.chances[0, :SPECIES] = abundances(model, rng)
        self.chances[1, np.r_[:SHARED, SPECIES:total]] = abundances(model, rng)
        text, branches = random_tree(self.names, rng)
        upper = np.triu(rng.random((total, total)), 1)
        self.tree, self.distances = mppp.Tree(text), mppp.Distances(upper + upper.T, self.names)
        first, second = ({name for name, p in zip(self.names, row, strict=True) if p} for row in self.chances)
        self.truth = pd.Series(
            {
                "chao1": SPECIES,
                "chao1_pd": sum(length for length, tips in branches if tips & first),
                "chao1_fad": 2 * upper[:SPECIES, :SPECIES].sum(),
                "species": SHARED,
                "pd": sum(length for length, tips in branches if tips & first and tips & second),
                "fad": 2 * upper[:SHARED, :SHARED].sum(),
            }
        )

    def trials(self, size, times, rng, interval="scaled"):
        """A row per estimate of the first assemblage's diversity and of the shared, with the truth beside it."""
        counts = rng.multinomial(size, self.chances, (times, 2))
        options = {"tree": self.tree, "distances": self.distances, "interval": interval}
        own = mppp.classical.richness(mppp.Survey(counts[:, 0], labels=self.names), **options).droplevel("sample")
        both = [mppp.classical.shared(mppp.Survey(pair, labels=self.names), **options) for pair in counts]
        table = pd.concat([own[own.index.isin(self.truth.index)], *both])
        truth = self.truth[table.index].to_numpy()
        return table.assign(truth=truth, covered=(table["lower"] <= truth) & (truth <= table["upper"]))


def improved_chao(name, replicates=4000):
    """iChao1's standard error beside its spread when the frequencies are drawn afresh about the sample's."""
    sample, rng = mppp.datasets.load(name), np.random.default_rng(0)
    own = mppp.classical.richness(sample).loc["ichao1"]
    chances = np.append(sample.frequencies, own["estimate"] - sample.species) / own["estimate"]
    draws = rng.multinomial(round(own["estimate"]), chances, replicates)[:, :-1]
    again = mppp.classical.richness([mppp.Frequencies(dict(zip(sample.counts, row, strict=True))) for row in draws])
    return own["se"], again.xs("ichao1", level="estimator")["estimate"].std()


def horn_errors(samples, times):
    """The mean errors of Horn's index, in samples of 500 from lognormal assemblages of the same 300 species."""
    rng = np.random.default_rng(0)
    weights = rng.lognormal(0, 1, SPECIES) * rng.lognormal(0, 0.7, (samples, SPECIES))
    chances = weights / weights.sum(axis=1, keepdims=True)
    truth = 1 - (entropy(chances.mean(axis=0)) - entropy(chances.T).mean()) / np.log(samples)
    tables = [
        mppp.classical.similarity(mppp.Survey(x), bootstrap=0) for x in rng.multinomial(500, chances, (times, samples))
    ]
    return sum(table.loc[["horn", "horn_by_size"], ["observed", "estimate"]] for table in tables) / times - truth


def hill_spread(size, branched, times, bootstrapped):
    """The mean bootstrap error of the Hill numbers over their true spread, in model 1A."""
    rng = np.random.default_rng(0)
    assemblages = AssemblagePair("1A", rng)
    survey = mppp.Survey(rng.multinomial(size, assemblages.chances[0], times), labels=assemblages.names)
    tree = assemblages.tree if branched else None
    errors = mppp.classical.hill([survey[row] for row in range(bootstrapped)], tree=tree, bootstrap=50)
    return (
        errors.groupby("q")["se"].mean()
        / mppp.classical.hill(survey, tree=tree, bootstrap=0).groupby("q")["hill"].std()
    )


def similarity_spread(size, times, bootstrapped):
    """The same for the similarity of two lognormal assemblages of the same 150 species."""
    rng = np.random.default_rng(0)
    weights = rng.lognormal(0, 1, 150) * rng.lognormal(0, 1, (2, 150))
    surveys = [mppp.Survey(x) for x in rng.multinomial(size, weights / weights.sum(axis=1)[:, None], (times, 2))]
    errors = sum(mppp.classical.similarity(survey, bootstrap=40)["se"] for survey in surveys[:bootstrapped])
    spread = np.std([mppp.classical.similarity(survey, bootstrap=0)["estimate"] for survey in surveys], axis=0)
    return errors / bootstrapped / spread
