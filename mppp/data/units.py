"""One assemblage surveyed in plots, traps, days or pages, and surveys of several such."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mppp.data.checks import Bools, Floats, Ints, finite_numbers, read_only
from mppp.data.count_tables import CountTable, frozen
from mppp.data.errors import InputError, UndeterminedError
from mppp.data.frequencies import Frequencies, Incidence
from mppp.data.survey import Survey

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Units(Incidence):
    """One assemblage, as a table of counts or presences with a row per sampling unit and a column per species.

    It is an `Incidence` that remembers which species were in which unit. Units that held nothing count, so keep them.

    Args:
        table: a DataFrame, or a dense or sparse array.
        ordered: whether the rows run in time or along space, and the survey will carry on past the last.
        effort: each unit's area, duration or other effort, or one number for all. A Series is matched by name. An
            empty unit with an effort of 0 was not sampled, and is left out.
        names, labels: of the units and of the species, if not the DataFrame's.

    Attributes:
        table: the counts of the species that were seen, as a read-only sparse array. Its columns are `labels`.
        efforts: the effort of each unit. Their total is `effort`.
    """

    table: "csr_array"
    ordered: bool
    names: tuple[str, ...]
    labels: NDArray[np.object_]
    abundances: Ints
    efforts: Floats

    def __init__(
        self,
        table: Any,
        ordered: bool = False,
        *,
        effort: Any = None,
        names: Sequence[str] | None = None,
        labels: Sequence[str] | None = None,
        name: str | None = None,
    ) -> None:
        if not isinstance(ordered, bool | np.bool_):
            raise InputError(f"ordered must be True or False, not {ordered!r}. Put the rows in order yourself.")
        checked = CountTable.checked(table, names, labels, "unit")
        efforts = _checked_efforts(effort, checked)
        sampled, units_per_species = np.flatnonzero(efforts), np.bincount(checked.counts.indices)
        seen = np.flatnonzero(units_per_species)
        if not seen.size:
            raise InputError("Every unit is empty: no species has a count above 0. Give at least one count.")
        counts = checked.counts if sampled.size == efforts.size else checked.counts[sampled]
        super().__init__(
            dict(zip(*np.unique(units_per_species[seen], return_counts=True), strict=True)), sampled.size, name=name
        )
        self._set_labels(checked.labels[seen], units_per_species[seen])
        self._set(table=frozen(counts if seen.size == counts.shape[1] else counts[:, seen]), ordered=bool(ordered))
        self._set(names=tuple(checked.names[row] for row in sampled), efforts=read_only(efforts[sampled]))

    @property
    def effort(self) -> float:
        return float(self.efforts.sum())

    @property
    def has_counts(self) -> bool:
        """Whether the table holds numbers of individuals, and not only presences."""
        return bool(self.table.data.max() > 1)

    def pooled(self) -> Frequencies:
        """The counts of all the units added up, which forgets how clumped the species are."""
        if not self.has_counts:
            raise UndeterminedError("These units record presence alone, so there are no counts of individuals to pool.")
        totals = np.bincount(self.table.indices, self.table.data)
        pooled = Frequencies.from_abundances(dict(zip(self.labels, totals, strict=True)), self.effort, name=self.name)
        vars(pooled)["_is_pooled"] = True
        return pooled

    def __eq__(self, other: object) -> bool:
        """Equality of the data. Names do not take part."""
        return (
            isinstance(other, Units)
            and (self.ordered, self.table.shape) == (other.ordered, other.table.shape)
            and np.array_equal(self.efforts, other.efforts)
            and (self.table != other.table).nnz == 0
        )

    def __repr__(self) -> str:
        units = f"{self.units:,} {'ordered ' * self.ordered}unit{'s' * (self.units > 1)}"
        return self._titled(f"{self.species:,} species in {units}")


class SurveyInUnits(Survey):
    """A survey of incidences that remembers its units, so that each of its samples is `Units`."""

    _assemblages: tuple[Units | None, ...]

    @classmethod
    def of(cls, incidences: Survey, assemblages: Sequence[Units | None]) -> "SurveyInUnits":
        """From the survey and each of its samples, with None for those that are empty."""
        survey = object.__new__(cls)
        survey._set(**vars(incidences) | {"_assemblages": tuple(assemblages)})
        return survey

    def __getitem__(self, key: int | str) -> Frequencies | Incidence:
        return self._assemblages[self.index(key)] or super().__getitem__(key)

    def _at(self, rows: slice | Ints) -> Survey:
        return self.of(super()._at(rows), [self._assemblages[row] for row in np.arange(len(self))[rows]])

    def _of_species(self, kept: Bools) -> Survey:
        labels = set(self.labels[kept])
        parts = [
            each and units_of_species(each, np.array([name in labels for name in each.labels]))
            for each in self._assemblages
        ]
        return self.of(super()._of_species(kept), parts)

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) and self._assemblages == getattr(other, "_assemblages", None)

    def __repr__(self) -> str:
        return f"<Survey: {len(self):,} samples in units, {len(self.labels):,} species>"


def units_of_species(units: Units, kept: Bools) -> Units | None:
    """None if no species is kept."""
    if not kept.any():
        return None
    table, labels = units.table[:, np.flatnonzero(kept)], units.labels[kept].tolist()
    return Units(table, units.ordered, effort=units.efforts, names=units.names, labels=labels, name=units.name)


def select_units(units: Units, rows: Ints) -> Units | None:
    """Some of the units, in this order. None if they are all empty."""
    table = units.table[rows]
    return Units(table, units.ordered, effort=units.efforts[rows], name=units.name) if table.nnz else None


def species_in_order(units: Units, positions: Ints | None = None) -> Ints:
    """The species found by 0, 1, …, T units, in the table's order or with each unit at another position."""
    positions, first = np.arange(units.units) if positions is None else positions, np.full(units.species, units.units)
    np.minimum.at(first, units.table.indices, np.repeat(positions, np.diff(units.table.indptr)))
    return np.cumsum(np.bincount(first + 1, minlength=units.units + 1))


def _checked_efforts(effort: Any, table: CountTable) -> Floats:
    names = table.names
    if hasattr(effort, "items"):
        by_name = {str(name): value for name, value in effort.items()}
        if missing := [name for name in names if name not in by_name]:
            raise InputError(
                f'effort has no value for unit "{missing[0]}". Give one, or a plain list in the rows\' order.'
            )
        effort = [by_name[name] for name in names]
    given: Any = [1.0 if effort is None else effort] * len(names) if np.isscalar(effort) or effort is None else effort
    if np.size(given) != len(names):
        raise InputError(f"There are {len(names):,} units but {np.size(given):,} efforts. Give one each.")
    efforts = finite_numbers(given, lambda row: f'the effort of unit "{names[row]}"')
    has_species = np.diff(table.counts.indptr) > 0
    for row in np.flatnonzero((efforts < 0) | ((efforts == 0) & has_species))[:1].tolist():
        raise InputError(
            f'The effort of unit "{names[row]}" is {efforts[row]:g}. It must be above 0, or 0 for an empty unit that '
            "was not sampled. Correct it, or leave the unit out."
        )
    if efforts.max() > 1e100 or (efforts[efforts > 0] < 1e-100).any():
        raise InputError("Efforts must lie between 1e-100 and 1e100. Give them in another unit.")
    return efforts


def is_pooled(sample: Any) -> bool:
    """Whether it came of `Units.pooled`."""
    return "_is_pooled" in vars(sample)
