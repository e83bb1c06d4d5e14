"""Which columns of a table name, date, group and measure its sampling units."""

from mppp.io.tables.roles import ColumnRoles
from mppp.io.text import headings


def unit_name_columns(roles: ColumnRoles) -> list[int]:
    """The column that the user gave, or else those headed like units. Far right, numbers under "Trap" are counts."""
    found = roles.candidates("unit_column", headings.UNITS)
    if roles.options.unit_column is not None:
        return found
    has_counts_column = bool(roles.candidates("count_column", headings.COUNTS)) and roles.species is not None
    early = roles.used[:3][-1]
    return sorted(
        index
        for index in found
        if roles.has_values(index) and (index in roles.text or index <= early or has_counts_column)
    )


def date_column(roles: ColumnRoles) -> int | None:
    """The column that the user gave, or else the best of those headed like dates, even if it names the units too."""
    if roles.options.time_column is not None:
        return roles.from_option("time_column")
    return next((index for index in roles.with_heading(headings.DATES) if roles.has_values(index)), None)


def has_records_of_units(roles: ColumnRoles) -> bool:
    """Whether rows are records, and not the species or the units of a wide table."""
    options = roles.options
    if options.species_in is not None:
        return False
    if options.count_column is not None:
        return True
    describing = {*unit_name_columns(roles), date_column(roles), *roles.taken_by_options()}
    counts = roles.with_heading(headings.COUNTS)
    others = [index for index in roles.unexplained(roles.numeric) if index not in (*describing, *counts, roles.species)]
    if roles.species is None:
        return not others
    is_said = options.unit_column is not None or options.time_column is not None
    return is_said or not others or (not roles.is_unique(roles.species) and bool(describing - {None, roles.species}))
