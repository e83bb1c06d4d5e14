"""Each term's effect on composition, and that between each two levels of a category, with their tests."""

from collections.abc import Iterator, Mapping
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mppp.data.checks import Bools, Floats, Ints
from mppp.data.phrases import listed
from mppp.data.results.cautions import Caution, Code
from mppp.data.results.progress import progress
from mppp.data.results.result_tables import tidy
from mppp.inference.composition.permutation_tests import Outcome, Permuter
from mppp.inference.composition.principal_coordinates import inner_products
from mppp.inference.composition.strata import Design, Stratum, basis, centred, numbered
from mppp.inference.covariates.formula import Term
from mppp.inference.covariates.terms import Terms

_NO_DISPERSION = "Too few units are replicated to test dispersion."
_PAIR_COLUMNS = ["covariate", "group", "against", "r2", "pseudo_f", "p_value", "dispersion_p_value", "note"]


class _Tested(NamedTuple):
    """A term among some samples. `share_tested` is that of its variation that lies within the blocks."""

    r2: float
    location: Outcome | None
    robust: Outcome | None
    dispersion: Outcome | None
    scheme: str
    within: str
    share_tested: float


class _Pair(NamedTuple):
    keys: dict[str, str]
    samples: Bools


class Permanova(NamedTuple):
    """`tests` has a row per term, and `pairs` one for each two levels of a category. Verdicts are at `significance`."""

    tests: pd.DataFrame
    pairs: pd.DataFrame
    significance: float
    cautions: tuple[Caution, ...]

    @classmethod
    def of(
        cls,
        dissimilarities: Floats,
        terms: Terms,
        random_names: list[str],
        permutations: int,
        significance: float,
        rng: np.random.Generator,
    ) -> "Permanova":
        random, key = dict(zip(random_names, terms.random, strict=True)), int(rng.integers(2**63))
        families = {name: list(_families(terms, name)) for name, each in terms.variables.items() if each.levels}
        pair_count = sum(len(family) for each in families.values() for family in each)
        with progress("Permutations", len(terms.terms) + pair_count) as advance:

            def test(term: Term, samples: Bools) -> _Tested:
                # Each test has the same random numbers, so that none depends on which others were asked for.
                permuter = Permuter(permutations, np.random.default_rng(key))
                tested = _test(dissimilarities, terms, term, random, samples, permuter)
                advance(1)
                return tested

            overall = {term: test(term, np.ones(terms.samples, bool)) for term in terms.terms}
            pairs = []
            for name, family in ((name, family) for name, each in families.items() for family in each):
                found = [overall[name,] if pair.samples.all() else test((name,), pair.samples) for pair in family]
                pairs += _pair_rows(family, found, significance)
        tests = [{"term": ":".join(term)} | _row(each, significance) for term, each in overall.items()]
        of_pairs = tidy(pairs) if pairs else pd.DataFrame(columns=_PAIR_COLUMNS)
        return cls(tidy(tests), of_pairs, significance, tuple(_cautions(tidy(tests), of_pairs, significance)))


def _test(
    dissimilarities: Floats, terms: Terms, term: Term, random: Mapping[str, Ints], samples: Bools, permuter: Permuter
) -> _Tested:
    def columns(chosen: list[Term]) -> Floats:
        return np.hstack([terms.matrix[:, :0], *(terms.matrix[:, terms.columns_of[each]] for each in chosen)])

    among = dissimilarities if samples.all() else dissimilarities[np.ix_(samples, samples)]
    products = inner_products(among) if samples.all() or among.any() else among
    adjusted = [each for each in terms.terms if not set(term) <= set(each)]
    containing = [each for each in terms.terms if set(term) < set(each)]
    whole = Design(columns([term]), columns(adjusted), columns(containing), np.zeros(terms.samples, np.int64))
    design = whole.of_rows(samples)
    variables = [terms.variables[name].columns(terms.variables[name].values)[samples] for name in term]
    stratum = Stratum.of(
        design, variables, {name: numbered(levels[samples]) for name, levels in random.items()}, products
    )

    added = stratum.of_samples.bases()[0]
    r2 = float((added * (products @ added)).sum() / max(np.trace(products), 1e-300))
    own = basis(centred(design.tested, design.blocks)) if len(term) == 1 else design.bases()[0]
    share = (centred(own, stratum.of_samples.blocks) ** 2).sum() / max(own.shape[1], 1)
    location, robust = permuter.location(stratum.design, stratum.products)
    dispersion = location and permuter.dispersion(stratum.design, stratum.products)
    return _Tested(r2, location, robust, dispersion, stratum.scheme, stratum.within, float(share))


def _families(terms: Terms, name: str) -> Iterator[list[_Pair]]:
    """The pairs that are corrected together: those of a category, and those within the levels of its partners."""
    variable, has_interactions = terms.variables[name], len(terms.terms[-1]) > 1
    partners = (
        [each for each in term if each != name and terms.variables[each].levels] for term in terms.terms if name in term
    )
    for others in dict.fromkeys(map(tuple, partners)):
        family = []
        for cell in product(*(terms.variables[each].levels for each in others)):
            within = dict(zip(others, cell, strict=True))
            in_cell = [(terms.variables[each].values == level).to_numpy() for each, level in within.items()]
            for against, group in combinations(variable.levels, 2):
                keys = {"covariate": name, "group": str(group), "against": str(against)}
                keys |= {"within": ", ".join(f"{k} = {v}" for k, v in within.items())} if has_interactions else {}
                in_pair = variable.values.isin([against, group]).to_numpy()
                family.append(_Pair(keys, np.logical_and.reduce([in_pair, *in_cell])))
        yield family


def _row(tested: _Tested, significance: float, tests: int = 1) -> dict[str, Any]:
    """The p-values have been corrected for so many `tests`."""
    location, robust, dispersion, notes = tested.location, tested.robust, tested.dispersion, []
    row = {
        "df": location and location.df,
        "residual_df": location and location.residual_df,
        "r2": tested.r2,
        "pseudo_f": location and location.f,
        "p_value": location and location.p_value,
        "dispersion_f": dispersion and dispersion.f,
        "dispersion_p_value": dispersion and dispersion.p_value,
        "robust_p_value": robust and robust.p_value,
        "scheme": tested.scheme,
        "permutations": location.permutations if location else 0,
        "least_p_value": location and location.least_p_value,
    }
    if location is None or robust is None:
        return row | {"note": "It cannot be tested: its units are too few, or the other terms already tell them apart."}
    notes += [f"Corrected for {tests} pairs."] * (tests > 1)
    notes += ["Every distinct permutation was tried."] * location.is_exhaustive
    if location.least_p_value > significance:
        remedy = "The design has too few" if location.is_exhaustive else "There are too few"
        notes.append(
            f"{remedy} permutations to reach {significance:g}: p cannot be under {location.least_p_value:.2g}."
        )
    if tested.share_tested < 0.5:
        notes.append(
            f"Only {100 * tested.share_tested:.2g}% of its variation is within {tested.within}, and is tested."
        )
    if dispersion is None:
        notes.append(_NO_DISPERSION)
    elif max(location.p_value, dispersion.p_value) <= significance:
        verdict = "and could explain" if robust.p_value > significance else "but does not explain"
        notes.append(f"Dispersion differs too, {verdict} the difference.")
    return row | {"note": " ".join(notes)}


def _pair_rows(family: list[_Pair], found: list[_Tested], significance: float) -> list[dict[str, Any]]:
    kinds = ("location", "robust", "dispersion")
    corrected: dict[str, list[Any]] = {name: _holm([getattr(each, name) for each in found]) for name in kinds}
    tests = sum(each.location is not None for each in found)
    return [
        pair.keys
        | _row(tested._replace(**{name: each[place] for name, each in corrected.items()}), significance, tests)
        | {"uncorrected_p_value": tested.location and tested.location.p_value}
        for place, (pair, tested) in enumerate(zip(family, found, strict=True))
    ]


def _holm(outcomes: list[Outcome | None]) -> list[Outcome | None]:
    """With Holm's (1979) correction, under which the chance of any false discovery among them is at most the level."""

    def corrected(p_values: Floats) -> Iterator[float]:
        order = np.argsort(p_values, kind="stable")
        stepped = np.maximum.accumulate(p_values[order] * np.arange(order.size, 0, -1))
        return iter(np.minimum(stepped, 1)[np.argsort(order)].tolist())

    p_values = corrected(np.array([each.p_value for each in outcomes if each]))
    least = corrected(np.array([each.least_p_value for each in outcomes if each]))
    return [each and each._replace(p_value=next(p_values), least_p_value=next(least)) for each in outcomes]


def _cautions(tests: pd.DataFrame, pairs: pd.DataFrame, significance: float) -> Iterator[Caution]:
    is_short = tests["least_p_value"].fillna(1) > significance
    if is_short.any():
        text = (
            f"The test of composition by {listed(list(tests['term'][is_short]))} cannot reach p = {significance:g}, "
            "since there are too few permutations. Finding no difference then says nothing."
        )
        yield Caution(Code.FEW_PERMUTATIONS, text)
    if len(pairs):
        of_others = pairs[~pairs["covariate"].isin(tests["term"][is_short])]
        if short := int((of_others["least_p_value"].fillna(1) > significance).sum()):
            text = (
                f"{short:,} of the {len(pairs):,} pairwise tests of composition cannot reach p = {significance:g} once "
                "corrected, since there are too few permutations. Select fewer groups, or if they are large, ask for "
                "more."
            )
            yield Caution(Code.FEW_PERMUTATIONS, text)
    is_doubtful = (tests[["p_value", "dispersion_p_value"]].fillna(1) <= significance).all(axis=1)
    is_doubtful &= tests["robust_p_value"].fillna(1) > significance
    if is_doubtful.any():
        text = (
            f"The samples' dispersion differs by {listed(list(tests['term'][is_doubtful]))} too, and a test that "
            "allows for that finds no clear difference in composition. The groups may differ only in how varied they "
            "are."
        )
        yield Caution(Code.UNEQUAL_DISPERSION, text)
