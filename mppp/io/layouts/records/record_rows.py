"""Tables with a row per record: which columns to read, and which rows count."""

import re
from dataclasses import dataclass

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Ints
from mppp.io.counts.sample_building import caution_about_case, same_species
from mppp.io.notes import Notes, counted, listed, quoted
from mppp.io.tables.column import Column, Mask, first
from mppp.io.tables.roles import Roles
from mppp.io.text import headings as names
from mppp.io.text.numbers import is_gap

_ABSENT = {"absent", "absence", "notdetected", "notobserved", "excluded", "no", "n", "false", "f", "0"}
_PRESENT = {"", "present", "presence", "detected", "observed", "yes", "y", "true", "t", "x", "1"}
_NO_NAME = {"NA", "N/A", "NULL", "#N/A"}
_EPITHET = re.compile(r"[a-z-]+( .*)?|sp\W*\d*")
_SENTENCE = re.compile(r".*:.*|(\S+ ){3}.*")
_COUNTED_THINGS = re.compile(r"|(?!.*(/|%|\bper|relative)).*(individual|read|count|specimen|stem|colon|organism).*")


@dataclass(frozen=True)
class Records:
    """The rows that count, with their species, their counts and whichever other columns were wanted."""

    species: Column
    counts: Ints
    others: dict[str, Column]


def species_names(species: Column, genus: Column | None, notes: Notes) -> Column:
    """Clean names. Where they are only epithets, "major" of one genus is not "major" of another."""
    species = species.map(names.clean)
    if genus is None or 2 * sum(bool(_EPITHET.fullmatch(text)) for text in species.texts) < len(species.texts):
        return species
    notes.add("Joined the genus and the epithet to name each species.")
    return species.join(genus, lambda epithet, genus: names.clean(f"{genus} {epithet}") if epithet else "")


def _species_column(roles: Roles) -> int:
    if roles.species is not None:
        return roles.species
    taken = {roles.given(option) for option in roles.table.options.COLUMN_OPTIONS}
    spare = [index for index in roles.unexplained(roles.text or roles.used) if index not in taken]
    for index in roles.named(names.SPECIES)[:1] if len(spare) != 1 else ():
        if not any(roles.cells[index]):
            raise InputError(f"{roles.table.title(index)}: it is empty. Fill it in, or give --species-column.")
    if len(spare) != 1:
        among = f" among {listed(roles.table.names, 12)}" if any(roles.table.names) else ""
        raise InputError(f"No column{among} is known to name the species. Name it with --species-column.")
    return spare[0]


def sample_column(roles: Roles) -> int | None:
    found = [index for index in roles.candidates("sample_column", names.SAMPLES) if any(roles.cells[index])]
    if roles.table.options.sample_column is not None:
        return roles.given("sample_column")
    if all(roles.keys[index] in names.DARWIN_SAMPLES for index in found) and roles.named(names.DARWIN_CORE):
        # Aggregators fill these columns for only some of their records.
        found = [index for index in found if sum(map(is_gap, roles.cells[index])) < 0.1 * len(roles.table.head) + 1][:1]
    # A site's name and its code split the rows alike.
    if len({Column.of(roles.cells[index], str).codes.tobytes() for index in found}) > 1:
        raise InputError(
            f"Each of {listed([roles.table.names[index] for index in found])} could name the samples. "
            "Choose one with --sample-column NAME, or pool all rows with --sample-column none."
        )
    return found[0] if found else None


def _count_column(roles: Roles, taken: set[int]) -> int | None:
    found = roles.candidates("count_column", names.COUNTS, set(roles.used) - taken)
    if roles.table.options.count_column is not None:
        return found[0] if found else None
    spare = [index for index in roles.unexplained(roles.numeric) if index not in taken and any(roles.cells[index])]
    # Aggregators add many columns of numbers. In a table of one's own, such a column may hold the counts.
    if roles.named(names.DARWIN_CORE) and (found or roles.named(["gbifid", "basisofrecord"]) or not spare):
        filled = [index for index in found if any(roles.cells[index])]
        return next(iter(filled or ([] if roles.table.is_short else found)), None)
    if len(found) == 1 or not (found or spare):
        return found[0] if found else None
    if not found and len(spare) == 1 and names.is_total(roles.table.names[spare[0]]):
        return spare[0]
    raise InputError(
        f"The counts could be in {listed([roles.table.names[index] or str(index + 1) for index in found or spare])}. "
        "Name their column with --count-column, or count each row once with --count-column none; "
        "if every such column is a sample, give --layout table."
    )


def records_of(roles: Roles, **wanted: int | None) -> Records:
    """`wanted` are the columns to read beside the species and the count, by their roles."""
    table, notes = roles.table, roles.table.notes
    where = _where(roles, {role: index for role, index in wanted.items() if index is not None})
    columns = dict(zip(where, (column.map(names.clean) for column in table.columns(*where.values())), strict=True))
    species = columns["species"].map(lambda text: "" if text in _NO_NAME else text)
    columns["species"] = species_names(species, columns.pop("genus", None), notes)
    keep = _rows_kept(roles, columns)
    columns = {role: column.take(keep) for role, column in columns.items()}
    for role, advice in (("sample", ", or pool all rows with --sample-column none"), ("unit", "")):
        for index in first(~columns[role].where(bool)) if role in columns else ():
            raise InputError(f"{columns[role].place(index)}: the {role} is missing. Fill it in on every row{advice}.")

    for role in columns.keys() & {"sample", "unit"}:
        caution_about_case(columns[role].texts, notes)

    species = same_species(columns.pop("species"), notes)
    seen = species.where(bool)
    for index in first(~seen):
        notes.caution(f"Left out {counted(int((~seen).sum()), 'row')} with no species, from {species.place(index)}.")
    if "status" in columns:
        seen &= _present(columns["status"], notes)
    if "rank" in columns:
        ranks = columns["rank"]
        if (coarse := seen & ranks.where(lambda text: names.key(text) in names.RANKS)).any():
            notes.caution(
                f"Names above the rank of species count as species, in {counted(int(coarse.sum()), 'row')}: "
                f"{listed(species.take(coarse).texts, 3)}. Leave out any with --ignore NAME."
            )
    if not seen.any():
        raise InputError("It is empty: no row records a species. Give at least one.")
    return Records(species, _counts(roles, columns, seen), columns)


def _present(status: Column, notes: Notes) -> Mask:
    absent = status.where(lambda text: names.key(text) in _ABSENT)
    if absent.any():
        notes.add(f"Left out {counted(int(absent.sum()), 'record')} of absence.")
    if unclear := [text for text in status.texts if names.key(text) not in _ABSENT | _PRESENT]:
        notes.caution(f"Counted records marked {listed(unclear)} as present.")
    return ~absent


def _where(roles: Roles, wanted: dict[str, int]) -> dict[str, int]:
    """The column of each role."""
    table, where = roles.table, {"species": _species_column(roles)} | wanted
    if (count := _count_column(roles, set(where.values()))) is not None:
        where["count"] = count
        roles.require_unscaled([count])
    if not wanted and table.options.sample_column is None:
        _check_pooling(roles, where)
    sources = [f"the {role} from {table.title(index)}" for role, index in where.items()]
    table.notes.add(f"Read {', '.join(sources)}.")
    extras = {"genus": ("genus",), "status": names.STATUS, "rank": ("taxonrank",)}
    if count is not None and roles.keys[count] == "organismquantity":
        extras["quantity"] = ("organismquantitytype",)
    spare = [index for index in roles.used if index not in where.values()]
    where |= {role: index for role, keys in extras.items() for index in roles.named(keys, spare)[:1]}
    roles.leave_out_all_but(set(where.values()))
    return where


def _rows_kept(roles: Roles, columns: dict[str, Column]) -> Mask:
    """Which rows are neither totals, nor ignored, nor text under the table."""
    options, notes = roles.table.options, roles.table.notes
    naming = [columns[role] for role in ("species", "sample", "unit") if role in columns]
    keep = np.logical_or.reduce([labels.where(bool) for labels in naming])
    if not keep.all():
        notes.caution(
            f"Left out {counted(int((~keep).sum()), 'row')} with no species, from {naming[0].place(first(~keep)[0])}."
        )
    for labels in naming:
        # Anywhere but at the end, "sum" and "total" in small letters are words that were counted.
        totals = labels.where(lambda text: names.is_total(text) and not text.islower())
        totals[-1] |= "count" in columns and names.is_total(labels[-1])
        totals &= not (roles.holds_words() and labels is naming[0])
        if (totals & keep).any():
            notes.add(f"Left out the totals, {listed(labels.take(totals).texts, 3)}.")
        if (ignored := labels.where(options.ignores)).any():
            notes.add(f"Left out {listed(labels.take(ignored).texts)}, as asked.")
        keep &= ~totals & ~ignored
    last = [column[-1] for column in columns.values() if column[-1]]
    if len(columns) > len(last) == 1 and keep[-1] and _SENTENCE.fullmatch(last[0]) and not names.is_species(last[0]):
        notes.caution(f"Left out the text in {roles.table.row_place(keep.size - 1)}, {quoted(last[0])}.")
        keep[-1] = False
    return keep


def _counts(roles: Roles, columns: dict[str, Column], seen: Mask) -> Ints:
    counts = seen.astype(np.int64)
    if "count" not in columns or not any(columns["count"].texts):
        roles.table.notes.add("Each row counts once.")
        return counts
    if "quantity" in columns:
        kinds = columns["quantity"]
        for index in first(seen & ~kinds.where(lambda text: _COUNTED_THINGS.fullmatch(text.casefold()))):
            raise InputError(
                f"{kinds.place(index)}: {quoted(kinds[index])} is not a count of individuals. "
                "mppp needs raw counts; to count each row once, give --count-column none."
            )
    advice = " To count each row once, give --count-column none."
    counts[seen] = roles.table.numbers.counts(columns["count"].take(seen), empty=None, if_missing=advice)
    return counts


def _check_pooling(roles: Roles, where: dict[str, int]) -> None:
    """Rows are about to be pooled. Stop or warn if another column looks as though it names samples."""
    species, table = where["species"], roles.table
    kinds = roles.cells[species]
    spare = set(roles.used) - {*where.values(), roles.row_names, *roles.named(names.ABOUT_SPECIES + names.SPECIES)}
    splits = [
        index
        for index in sorted(spare)
        if not roles.is_distinct(index) and len(set(zip(roles.cells[index], kinds, strict=True))) > len(set(kinds))
    ]
    for index in splits:
        if "count" in where and roles.is_distinct(species, index) and roles.unexplained([index]):
            raise InputError(
                f"Species repeat, once for each value of {table.title(index)}. If that names the samples, give "
                f"--sample-column {quoted(table.names[index] or str(index + 1))}; to pool them, --sample-column none."
            )
    if splits:
        table.notes.caution("Pooled all rows into one sample; to split them, give --sample-column NAME.")
