"""The exports of platforms for records of wildlife."""

from collections.abc import Iterable, Iterator

from mppp.data import InputError
from mppp.data.phrases import counted
from mppp.io.containers.rows import Row
from mppp.io.formats.tool_formats import Restated, ToolFile, ToolFormat, position
from mppp.io.text.headings import key


def _inaturalist(file: ToolFile) -> Restated | None:
    """An observation is one sighting. Its numbers are identifiers and tallies of identifications."""
    signs = ("quality_grade", "user_login", "iconic_taxon_name")
    if not any(file.header("scientific_name", sign) for sign in signs):
        return None
    defaults = {"species_column": "scientific_name", "count_column": "none"}
    has_units = file.options.layout is not None or file.options.asks_for_log()
    return Restated(
        lambda: file.rows, {}, defaults | ({} if has_units else {"sample_column": "none", "layout": "long"})
    )


def _ebird(file: ToolFile) -> Restated | None:
    """X stands for a species that was present and not counted."""
    header = file.header("scientific name", "observation count") or file.header(
        "scientific name", "submission id", "count"
    )
    if header is None:
        return None
    line, names = header
    column = [key(name) in ("observationcount", "count") for name in names].index(True)

    def rows() -> Iterator[Row]:
        yield line, names
        for number, row in _species_once_per_party(file, names, file.below(line, column + 1)):
            if row[column] == "X" and file.options.count_column != "none":
                if file.options.missing is None:
                    raise InputError(
                        f"line {number}: X marks a species that was not counted. Say what it stands for with "
                        "--missing 1, or count each record once with --count-column none."
                    )
                row = [*row[:column], str(file.options.missing), *row[column + 1 :]]
            yield number, row

    return Restated(rows, {}, {"count_column": names[column]})


def _species_once_per_party(file: ToolFile, names: list[str], rows: Iterable[Row]) -> Iterator[Row]:
    """Each observer of a party has a copy of its checklist, and "gull sp." or a hybrid is no species."""
    places = [position(names, name) for name in ("group identifier", "sampling event identifier", "category")]
    first_checklist: dict[str, str] = {}
    for number, row in rows:
        party, checklist, category = (row[i] if i is not None and i < len(row) else "" for i in places)
        if party and first_checklist.setdefault(party, checklist) != checklist:
            file.notes.add("Read one copy of each checklist that several observers share.")
        elif category in ("spuh", "slash", "hybrid"):
            file.notes.add("Left out hybrids, and birds that were not identified to a species.")
        else:
            yield number, row


def _camtrap(file: ToolFile) -> Restated | None:
    """An event's animals are recorded again for each of its pictures, so only one of the two levels is read."""
    if (header := file.header("deploymentID", "observationLevel", "observationType", "scientificName")) is None:
        return None
    line, names = header
    level, kind = position(names, "observationLevel"), position(names, "observationType")

    def animals() -> Iterator[Row]:
        return ((number, row) for number, row in file.below(line, len(names)) if key(row[kind]) == "animal")

    levels = [key(row[level]) for _, row in animals()]
    chosen = "event" if "event" in levels else "media"
    if chosen == "media":
        file.notes.caution("It has no events, so an animal counts once for each picture of it.")
    elif pictures := len(levels) - levels.count("event"):
        file.notes.add(f"Read the animals of the events, and left out {counted(pictures, 'row')} of single pictures.")

    def rows() -> Iterator[Row]:
        yield line, names
        yield from ((number, row) for number, row in animals() if key(row[level]) == chosen)

    role = "unit_column" if file.options.reads_presence() else "sample_column"
    return Restated(
        rows,
        {},
        {role: names[position(names, "deploymentID")], "species_column": names[position(names, "scientificName")]},
    )


OCCURRENCES = (
    ToolFormat("an iNaturalist export", _inaturalist),
    ToolFormat("an eBird export", _ebird),
    ToolFormat("the observations of a Camtrap DP package", _camtrap),
)
