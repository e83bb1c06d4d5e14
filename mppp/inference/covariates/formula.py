"""The terms that `by` and `random` name, in the notation of Wilkinson and Rogers (1973)."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import pandas as pd

from mppp.data import InputError
from mppp.data.checks import as_list
from mppp.data.studies.sample_rows import AS_NUMBERS, NOT_NUMBERS, as_label, column_of

Term = tuple[str, ...]
"""A column, or the columns of an interaction."""

_FACTOR = re.compile(r"(?:(C|log)\()?_(\d+)\)?")


class Formula(NamedTuple):
    """`functions` says how each column is taken: as categories, "C", on a log scale, "log", or as it is, ""."""

    terms: list[Term]
    random: list[Term]
    functions: dict[str, str]

    @classmethod
    def of(cls, by: Any, random: Any, sheet: pd.DataFrame, needs_term: bool = True) -> "Formula":
        """An interaction brings its lower terms with it, so that each test is of what the term adds to those."""
        functions: dict[str, str] = {}
        asked = [term for text in as_texts(by) for term in _parsed(text, sheet, functions)]
        if needs_term and not asked:
            raise InputError(f"Name a column to compare by. Choose from {', '.join(sheet.columns)}.")
        order = list(dict.fromkeys(name for term in asked for name in term))
        lower = (
            part
            for term in asked
            for size in range(len(term))
            for part in combinations(sorted(term, key=order.index), size + 1)
        )
        repeated = list(dict.fromkeys(term for text in as_texts(random) for term in _parsed(text, sheet, {})))
        for name in order:
            if (name,) in repeated:
                raise InputError(f"{name} cannot be both compared and random. Give it as one of the two.")
        return cls(sorted(dict.fromkeys(lower), key=len), repeated, functions)

    @property
    def variables(self) -> list[str]:
        return [term[0] for term in self.terms if len(term) == 1]

    @property
    def columns(self) -> list[str]:
        """All those in which a sample needs a value."""
        return list(dict.fromkeys(name for term in (*self.terms, *self.random) for name in term))

    def fixed_values(self, sheet: pd.DataFrame) -> pd.DataFrame:
        """A column for each variable, of numbers if it is a slope."""
        return pd.DataFrame({name: self._values(sheet, name) for name in self.variables}, sheet.index)

    def random_levels(self, sheet: pd.DataFrame) -> pd.DataFrame:
        """The number of each sample's level, in a column for each random term."""
        levels = {":".join(term): pd.MultiIndex.from_frame(sheet[list(term)]).factorize()[0] for term in self.random}
        return pd.DataFrame(levels, sheet.index)

    def _values(self, sheet: pd.DataFrame, name: str) -> pd.Series:
        values, function = sheet[name], self.functions.get(name)
        if function == "C":
            levels = values.dropna().sort_values(key=(lambda each: each.map(str)) if values.dtype == object else None)
            ascending = list(dict.fromkeys(map(as_label, levels.tolist())))
            labels = values.astype(object).map(as_label, na_action="ignore")
            return labels.astype(pd.CategoricalDtype(ascending))
        if is_category(values) and (numbers := sheet.attrs.get(AS_NUMBERS, {}).get(name)):
            values = values.map(numbers).astype(float)
        if is_category(values) and (fault := sheet.attrs.get(NOT_NUMBERS, {}).get(name)):
            raise InputError(f"The covariate {name}, {fault} To compare its values as groups, write C({name}).")
        if function == "log" and (is_category(values) or (values <= 0).any()):
            raise InputError(f"log({name}) needs numbers above 0 in every sample. Compare by {name} or C({name}).")
        return values


def is_category(values: pd.Series) -> bool:
    return values.dtype.kind not in "iuf"


def as_texts(given: Any) -> list[str]:
    return [] if given is None else list(map(str, as_list(given)))


def _parsed(text: str, sheet: pd.DataFrame, functions: dict[str, str]) -> list[Term]:
    """Formulaic expands the operators. Nothing in the text is ever evaluated."""
    columns = list(sheet.columns)
    if text in columns or not set(text) & set("*:+/(`^"):
        name = str(column_of(sheet, text if text in columns else text.strip()).name)
        functions.setdefault(name, "")
        return [(name,)]
    numbered = _numbered(text, columns)
    if re.search(r"_\d+\s*(\^|\*\*)", numbered):
        raise InputError(f"In {text!r}, a power of a column would be the column itself. Add a column of its powers.")
    from formulaic import Formula as Parser

    def column(factor: str) -> str:
        if not (match := _FACTOR.fullmatch(factor)) or int(match[2]) >= len(columns):
            factor = re.sub(r"(?<!\w)_\d+", "…", factor)
            raise InputError(
                f"The covariates have no column {factor!r}, in {text!r}. Choose from {', '.join(columns)}. "
                "A formula may also hold C(column) and log(column)."
            )
        name = str(column_of(sheet, columns[int(match[2])]).name)
        if functions.setdefault(name, match[1] or "") != (match[1] or ""):
            raise InputError(f"The formula takes {name} in two ways. Write it alike wherever it occurs.")
        return name

    try:
        terms = [[factor.expr for factor in term.factors] for term in Parser(numbered)]
    except Exception:  # Each kind of slip raises an error of its own, and shows the numbered text.
        raise InputError(f'Cannot read the formula {text!r}. Write one such as "diet*day + sex".') from None
    return [tuple(dict.fromkeys(map(column, term))) for term in terms if term != ["1"]]


def _numbered(text: str, columns: Sequence[str]) -> str:
    """With each column's name replaced by its number, so that body-site is no subtraction."""
    names = "|".join(map(re.escape, sorted(filter(None, columns), key=len, reverse=True)))
    pattern = rf"`({names})`|(?<![\w.])(?<!\*\*)({names})(?![\w.(])"
    return re.sub(pattern, lambda match: f"_{columns.index(match[1] or match[2])}", text)
