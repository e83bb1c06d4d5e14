"""Tables whose cells hold marks or codes, which must not be dropped as remarks."""

from collections import Counter

from mppp.data import InputError
from mppp.data.phrases import listed
from mppp.io.tables.roles import ColumnRoles
from mppp.io.text import headings
from mppp.io.text.numbers import EMPTY, PRESENCE_MARKS

_NOTHING = {*EMPTY, "0"}
_MAX_CODES, _MAX_CODE_LENGTH = 12, 8


def cells_mark_presence(roles: ColumnRoles) -> bool:
    """Whether each row has its own name, several columns hold only marks such as x or TRUE, and none counts.

    Stops where such columns may be the data, but their marks are unknown or stand beside a few unexplained numbers.
    """
    first = next((index for index in roles.used if not roles.holds_marks(index)), roles.used[0])
    names = first if roles.species is None else roles.species
    others = [index for index in roles.unexplained(roles.text) if index not in (first, names)]
    if not others or not roles.is_unique(names):
        return False
    codes = {index: {cell.casefold() for cell in roles.head_cells[index]} - _NOTHING for index in others}
    marked = [index for index in others if codes[index] <= PRESENCE_MARKS.keys()]
    numbers = [index for index in roles.unexplained(roles.numeric) if set(roles.head_cells[index]) - _NOTHING]
    if not numbers and len(marked) > 1:
        return True
    if not numbers:
        _refuse_codes(roles, _sharing_codes(codes) or marked)
    elif len(marked) > len(numbers) and not roles.with_heading(headings.COUNTS, numbers):
        raise InputError(
            f"The data could be the marks in {listed(roles.names_of(marked))} or the numbers in "
            f"{listed(roles.names_of(numbers))}. For the marks, give --layout incidence and leave out each column of "
            "numbers with --ignore NAME; for the numbers, give --layout table."
        )
    return False


def _sharing_codes(codes: dict[int, set[str]]) -> list[int]:
    """The columns that are filled from one short list of short codes, if there are several."""
    short = {index: own for index, own in codes.items() if all(len(code) <= _MAX_CODE_LENGTH for code in own)}
    uses = Counter(code for own in short.values() for code in own)
    sharing = [index for index, own in short.items() if any(uses[code] > 1 for code in own)]
    return sharing if len(set().union(*(short[index] for index in sharing))) <= _MAX_CODES else []


def _refuse_codes(roles: ColumnRoles, columns: list[int]) -> None:
    """Without these columns, every species would be a singleton. A column of a record's status is read as that."""
    columns = sorted(set(columns) - set(roles.with_heading(headings.OCCURRENCE_STATUS, columns)))
    if columns and not roles.with_heading(headings.SAMPLES + headings.DATES + headings.DARWIN_CORE):
        raise InputError(
            f"It has no counts, and {listed(roles.names_of(columns))} may hold the data as marks. For presence, write "
            "1 and 0 in a column for each sampling unit. If each row is one sighting, give --count-column none."
        )
