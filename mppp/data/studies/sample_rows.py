"""Finding each sample's row in a sheet of covariates, whichever column holds the names and however it spells them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from mppp.data.errors import InputError
from mppp.data.phrases import listed, quoted
from mppp.data.results.cautions import Caution, Code

if TYPE_CHECKING:
    import pandas as pd

NOT_NUMBERS = "not_numbers"
"""The key in a sheet's `attrs` of the columns that were meant as numbers and kept as text, with the fault in each."""
AS_NUMBERS = "as_numbers"
"""The key of the columns that were kept as text since they spell one number in two ways, with each cell's number."""

_TAKES = "covariates takes a DataFrame with a row per sample, and their names in its index or in a column."
_SAMPLE_HEADING = re.compile(r"(#|x\W)?\W*samples?[\W_]*(id|name|no|number|code|label)?s?\W*", re.IGNORECASE)
_NAME_HEADING = re.compile(r"(id|name)s?", re.IGNORECASE)


class MatchedRows(NamedTuple):
    """`table` has the rows of the samples that have one, in their order and indexed by their names."""

    table: "pd.DataFrame"
    cautions: tuple[Caution, ...]


class _NameColumn(NamedTuple):
    """A column that could hold the names, or with a `position` of None, the index."""

    position: int | None
    heading: str
    labels: list[str]
    label_of_sample: dict[str, str]

    @property
    def is_row_numbers(self) -> bool:
        """Whether it only counts the rows, as far as its heading and its labels show."""
        if heading_merit(self.heading) or not all(map(str.isdecimal, self.labels)):
            return False
        return not self.heading or self.labels == [str(int(self.labels[0]) + row) for row in range(len(self.labels))]

    @property
    def has_repeats(self) -> bool:
        labels = list(filter(None, self.labels))
        return len(set(labels)) < len(labels)

    def conflicts_with(self, other: "_NameColumn") -> bool:
        """Whether the two would give some sample different rows."""
        rows, other_rows = ({label: row for row, label in enumerate(each.labels)} for each in (self, other))
        return any(
            rows[label] != other_rows[other.label_of_sample[name]]
            for name, label in self.label_of_sample.items()
            if name in other.label_of_sample
        )


def matched_rows(covariates: Any, names: Sequence[str]) -> MatchedRows:
    """Rows are found by name. Only samples that have no names go by position."""
    import pandas as pd

    try:
        if not isinstance(covariates, pd.DataFrame | pd.Series | Mapping):
            raise TypeError
        table = pd.DataFrame(covariates).rename(columns=str)
    except (TypeError, ValueError):
        raise InputError(_TAKES) from None
    table = table.where(~table.isin([""])) if table.isin([""]).any(axis=None) else table
    table.attrs = dict(getattr(covariates, "attrs", {}))
    is_unnamed = list(names) == [f"sample {index + 1}" for index in range(len(names))]
    if (column := _name_column(table, names, is_unnamed)) is None:
        if not (is_unnamed and isinstance(table.index, pd.RangeIndex)):
            raise InputError(
                f"No column of the covariates holds the samples' names. The samples are {listed(names, 3)}, and the "
                f"rows are {listed(list(map(str, table.index)), 3)}. Rows are matched by name, so spell them alike."
            )
        if len(table) != len(names):
            raise InputError(f"There are {len(names)} samples and {len(table)} rows of covariates. Give one for each.")
        return MatchedRows(table.set_axis(list(names)), ())

    times, row_of_label = Counter(column.labels), {label: row for row, label in enumerate(column.labels)}
    found = {name: column.label_of_sample[name] for name in names if name in column.label_of_sample}
    for label in found.values():
        if times[label] > 1:
            raise InputError(f"The covariates have two rows for {quoted(label)}. Keep one.")
    if column.position is not None:
        table = _with_index_as_column(table)
    table = table.iloc[[row_of_label[label] for label in found.values()]].set_axis(list(found))
    return MatchedRows(table, _cautions(column.labels, found))


def rows_by_sample(covariates: Any, names: Sequence[str]) -> "pd.DataFrame":
    """The rows of samples that must all have one."""
    table = matched_rows(covariates, names).table
    if missing := [name for name in names if name not in table.index]:
        raise InputError(
            f"The covariates have no row for {len(missing):,} of the samples, such as {quoted(missing[0])}. Add "
            "the rows, or leave those samples out."
        )
    return table


def column_of(table: "pd.DataFrame", name: str) -> "pd.Series":
    times = list(table.columns).count(name)
    if times == 0:
        raise InputError(f"The covariates have no column {name!r}. Choose from {', '.join(table.columns)}.")
    if times > 1:
        raise InputError(f"The covariates have two columns named {name}. Keep one.")
    return table[name]


def as_label(value: Any) -> str:
    """A value as a sheet would spell it, so that day 7.0 is 7."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def heading_merit(heading: str) -> int:
    """How plainly a heading is that of the samples' names, from 0 to 2."""
    return 2 if _SAMPLE_HEADING.fullmatch(heading) else 1 if _NAME_HEADING.fullmatch(heading) else 0


def _name_column(table: "pd.DataFrame", names: Sequence[str], is_unnamed: bool) -> _NameColumn | None:
    import pandas as pd

    def candidate(position: int | None, heading: Any, values: Any) -> _NameColumn:
        labels = ["" if missing else as_label(value) for value, missing in zip(values, pd.isna(values), strict=True)]
        return _NameColumn(position, "" if heading is None else str(heading), labels, _pairs(names, labels))

    index = candidate(None, table.index.name, table.index.to_flat_index())
    if isinstance(table.index, pd.RangeIndex):
        # Rows counted from 0 would each fall on the neighbour of a sample counted from 1.
        index = index if "0" in names else index._replace(label_of_sample={})
    elif is_unnamed and sorted(index.labels) == sorted(str(row + 1) for row in range(len(names))):
        # R numbers the rows of a matrix that has no names, and those of its sheet alike.
        index = index._replace(label_of_sample={name: name.split()[1] for name in names})
    is_settled = not index.is_row_numbers and heading_merit(index.heading) != 1
    if len(index.label_of_sample) == len(names) and is_settled:
        return index
    columns = [candidate(position, *item) for position, item in enumerate(table.items())]
    candidates = [each for each in columns if 2 * len(each.label_of_sample) > min(len(names), len(table))]
    candidates = [index] * bool(index.label_of_sample) + candidates
    # A covariate may hold numbers like the samples' names, but seldom each of them once.
    candidates = [each for each in candidates if not each.has_repeats or heading_merit(each.heading)] or candidates
    if not candidates:
        return None
    best = max(candidates, key=lambda each: len(each.label_of_sample))
    rivals = [best, *(each for each in candidates if each is not best and each.conflicts_with(best))]
    best, *others = sorted(rivals, key=lambda each: heading_merit(each.heading), reverse=True)
    if others and heading_merit(others[0].heading) == heading_merit(best.heading):
        both = " and ".join(quoted(each.heading) if each.heading else "the row numbers" for each in (best, others[0]))
        raise InputError(
            f'Which column of the covariates names the samples? Both {both} could. Head the right one "sample".'
        )
    return best


def _pairs(names: Sequence[str], labels: Sequence[str]) -> dict[str, str]:
    """Each sample's label: its very name, or else the one label left over that differs only as `_bare` allows."""
    known = set(labels)
    pairs = {name: name for name in names if name in known}
    spare_names = {name: _bare(name) for name in names if name not in pairs}
    spare_labels = {label: _bare(label) for label in known - pairs.keys() if label} if spare_names else {}
    among_names, among_labels = Counter(spare_names.values()), Counter(spare_labels.values())
    by_key = {key: label for label, key in spare_labels.items()}
    return pairs | {
        name: by_key[key] for name, key in spare_names.items() if among_names[key] == among_labels[key] == 1
    }


def _bare(name: str) -> str:
    """A name without what programs change in it.

    R puts X before a digit and turns punctuation into dots. Spreadsheets drop leading zeros.
    """
    return re.sub(r"[\W_]", ".", re.sub(r"^X(?=[\d\W_])", "", name)).lstrip("0").casefold()


def _with_index_as_column(table: "pd.DataFrame") -> "pd.DataFrame":
    """Where the names are in a later column, the first one is a covariate like any other."""
    import pandas as pd

    if table.index.name in (None, "", *table.columns):
        return table
    values = table.index
    with suppress(ValueError, TypeError):
        if (numbers := pd.to_numeric(values)).nunique() == values.nunique():
            values = numbers
    return table.assign(**{str(table.index.name): values})


def _cautions(labels: Sequence[str], found: Mapping[str, str]) -> tuple[Caution, ...]:
    cautions, used = [], set(found.values())
    if respelled := [(name, label) for name, label in found.items() if name != label]:
        name, label = map(quoted, respelled[0])
        text = (
            f"The covariates spell {len(respelled):,} of the samples' names in another way: the row {label} was "
            f"taken for the sample {name}{', and so on' * (len(respelled) > 1)}. Check that this is right."
        )
        cautions.append(Caution(Code.NAMES_RESPELLED, text))
    if unused := [label for label in labels if label and label not in used]:
        cautions.append(Caution(Code.UNUSED_ROWS, f"Rows of covariates that match no sample: {listed(unused, 30)}."))
    return tuple(cautions)
