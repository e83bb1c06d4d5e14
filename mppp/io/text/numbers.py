"""Numbers as people write them."""

import re
import unicodedata
from functools import lru_cache

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Floats, Ints, whole_numbers
from mppp.io.notes import Notes, quoted
from mppp.io.options import Options
from mppp.io.tables.column import Column, first

EMPTY = frozenset(["", "-", "–", "—", "."])
MISSING = frozenset(["na", "n/a", "#n/a", "nan", "null", "none", "<na>", "nd", "n.d.", "?"])
PRESENCE = {
    **dict.fromkeys(["x", "+", "*", "✓", "y", "yes", "true", "t", "p", "present"], "1"),
    **dict.fromkeys(["n", "no", "false", "f", "a", "absent"], "0"),
}
_MISTYPED = re.compile(r"[\W\d]*\d\W*|#.*[!?]|[+-]?inf(inity)?|(about|approx|ca?)\W+\d+", re.IGNORECASE)
OPEN_CLASS = re.compile(r"(?:>=|≥)\s*(\d+)|(\d+)\s*(?:\+|(?:or|and) (?:more|over|above))|>\s*(\d+)", re.IGNORECASE)


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    plain = rf"(\d+([{decimal}]\d*)?|[{decimal}]\d+)(e[+-]?\d+)?"
    thousands = rf"[1-9]\d{{0,2}}([{group} '’]\d{{3}})+"
    lakhs = rf"[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"[+-]?({plain}|({thousands}|{lakhs})([{decimal}]\d*)?)", re.ASCII | re.IGNORECASE)


_SPELLINGS = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_PLAIN = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}


def value(text: str, decimal: str = "point") -> float:
    """The number that a text spells with this decimal mark, or NaN."""
    if text.isascii() and text.isdigit():
        return float(text)
    # Full-width digits are digits, but a superscript is a footnote mark.
    text = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text[:400])
    text = text.replace("−", "-").strip(" \t\x00\x1a").removeprefix("'")
    return float(text.translate(_PLAIN[decimal])) if _SPELLINGS[decimal].fullmatch(text) else np.nan


@lru_cache(maxsize=2**14)
def is_number(text: str) -> bool:
    """Whether a cell is meant as a number, though perhaps not a count."""
    bare = text.strip().removesuffix("%")
    return any(not np.isnan(value(bare, decimal)) for decimal in _SPELLINGS) or bool(OPEN_CLASS.fullmatch(bare))


def is_gap(text: str) -> bool:
    return text in EMPTY or text.casefold() in MISSING


def is_word(text: str) -> bool:
    return not (is_gap(text) or is_number(text))


def is_name(text: str) -> bool:
    """Whether a cell among counts can be a name. A mistyped count, such as "3?", must not pass for one."""
    return is_word(text) and not _MISTYPED.fullmatch(text)


def is_fraction(text: str) -> bool:
    """Whether a cell is a number that no choice of decimal mark makes whole."""
    readings = [number for decimal in _SPELLINGS if not np.isnan(number := value(text, decimal))]
    return bool(readings) and not any(number.is_integer() for number in readings)


class Numbers:
    """Reads the numbers of one table. `separator` is a clue to the decimal mark."""

    def __init__(self, options: Options, notes: Notes, separator: str | None = None) -> None:
        self._options, self._notes, self._separator = options, notes, separator

    def reals(self, column: Column, what: str) -> Floats:
        column = column.map(str.strip)
        values = self._values(column, whole=False)
        for index in first(np.isnan(values)):
            raise InputError(f"{column.place(index)}: {_shown(column[index])} is not {what}. Correct or remove it.")
        return values

    def counts(self, column: Column, *, empty: int | None = 0, if_missing: str = "", if_fraction: str = "") -> Ints:
        """The counts in a column.

        `empty` is what an empty cell counts as, if that goes without saying. The other two add advice to an error.
        """
        column, missing = column.map(str.strip), self._options.missing
        if self._options.layout == "incidence":
            column = column.map(lambda text: PRESENCE.get(text.casefold(), text))
        values = self._values(column, whole=True)
        if empty is not None and (blank := column.where(EMPTY.__contains__)).any():
            values[blank] = empty
            self._notes.add(f"Empty cells count as {empty}.")
        if missing is not None and (unknown := np.isnan(values) & column.where(is_gap)).any():
            values[unknown] = missing
            self._notes.add(f"Missing counts ({unknown.sum():,}) count as {missing}.")
        for index in first(np.isnan(values)):
            text = column[index]
            if is_gap(text):
                advice = (
                    "Fill it in, or say what a missing count stands for with --missing 0 or --missing 1." + if_missing
                )
            elif text.endswith("%"):
                advice = "These look like percentages; mppp needs raw counts."
            else:
                advice = "Correct it, or leave out its row or column with --ignore NAME."
            raise InputError(f"{column.place(index)}: {_shown(text)} is not a count. {advice}")
        try:
            return whole_numbers(values, column.place)
        except InputError as error:
            raise InputError(f"{error}{if_fraction}") from None

    def _values(self, column: Column, whole: bool) -> Floats:
        decimal = self._options.decimal
        point = np.array([value(text, decimal or "point") for text in column.texts])
        if decimal is None and any("," in text or "." in text for text in column.texts):
            comma = np.array([value(text, "comma") for text in column.texts])
            if self._decimal(column, point, comma, whole) == "comma":
                return comma[column.codes]
        return point[column.codes]

    def _decimal(self, column: Column, point: Floats, comma: Floats, whole: bool) -> str:
        """The decimal mark, where the cells prove it or leave little doubt."""
        if (np.isnan(comma) & ~np.isnan(point)).any():
            return "point"
        if (np.isnan(point) & ~np.isnan(comma)).any():
            return "comma"
        for code in first(~np.isnan(point) & (point != comma)):
            text = column.texts[code]
            numbers = [each for each, number in zip(column.texts, point, strict=True) if number > 0]
            if whole and all(each.endswith((".000", ",000")) for each in numbers) and len(numbers) > 2:
                return "point" if "." in text else "comma"
            beside_plain = whole and self._separator != ";" and any(map(str.isdigit, numbers))
            if "," in text and (self._separator == "," or beside_plain):
                self._notes.add(f"Read {quoted(text)} as {point[code]:.0f}.")
            elif whole or "," in text or self._separator == ";":
                raise InputError(
                    f"{column.place(first(column.codes == code)[0])}: {quoted(text)} is {point[code]:g} with "
                    f"--decimal point and {comma[code]:g} with --decimal comma. Say which"
                    + ("; mppp needs raw counts, not scaled or averaged values." if whole else ".")
                )
        return "point"


def _shown(text: str) -> str:
    return quoted(text) if text else "an empty cell"
