"""Profiles that count reads at every rank. One rank is read, since a taxon's count holds those below it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from mppp.data import InputError
from mppp.io.containers.rows import Row
from mppp.io.formats.tool_formats import Restated, ToolFile, ToolFormat, position, species_table
from mppp.io.phrases import counted, listed, quoted
from mppp.io.text.numbers import is_number, parse_number

Taxon = tuple[int, str, str, Sequence[str]]
"""A line's number, the taxon's rank, its name, and its count in each sample."""

_RANKS = {name[0]: name for name in ("domain", "kingdom", "phylum", "class", "order", "family", "genus", "species")}
_KRAKEN_RANK = re.compile(r"[URDKPCOFGS]\d*|-")
_LINEAGE_MARK = re.compile(r"\s*[|;]\s*")
_RANK_PREFIX = re.compile(r"([a-z])_")
_SUMMARY_HEADINGS = ("taxlevel", "rankID", "taxon", "daughterlevels", "total")
_TAXON_HEADINGS = {"taxonomy_id", "name", "rank", "lineage", "id_lineage", "rank_lineage", "ncbi_tax_id"}
_TAXON_HEADINGS |= {"clade_taxid", "additional_species", "consensus_taxonomy"}


def _kraken(file: ToolFile) -> Restated | None:
    """A percentage, the clade's reads, its own, perhaps two counts of minimizers, and a rank, identifier and name."""
    rows = [row for _, row in file.head if not row[0].startswith("#")]
    if not rows or not all(
        len(row) in (6, 8) and _KRAKEN_RANK.fullmatch(row[-3]) and all(map(is_number, [*row[:3], row[-2]]))
        for row in rows
    ):
        return None

    def taxa() -> Iterator[Taxon]:
        for number, row in file.below(0, 6):
            yield number, _RANKS.get(row[-3].lower(), row[-3]), row[-1], row[1:2]

    return _at_one_rank(file, ["count"], taxa)


def _bracken(file: ToolFile) -> Restated | None:
    """One sample's estimated reads, or those of several in the columns that end in _num."""
    if (header := file.header("name", "taxonomy_id", "taxonomy_lvl")) is None:
        return None
    line, names = header
    single = file.column(names, "count_column", ["new_est_reads"])
    columns = [i for i, heading in enumerate(names) if heading.endswith("_num")] if single is None else [single]
    samples = [names[i].removesuffix("_num") for i in columns] if single is None else ["count"]
    rank, name = position(names, "taxonomy_lvl"), position(names, "name")

    def taxa() -> Iterator[Taxon]:
        for number, row in file.below(line, len(names)):
            yield number, _RANKS.get(row[rank].lower(), row[rank]), row[name], [row[i] for i in columns]

    return _at_one_rank(file, samples, taxa) if columns else None


def _mothur_summary(file: ToolFile) -> Restated | None:
    """Its ranks are numbered levels. A file of no groups has only the total."""
    if (header := file.header(*_SUMMARY_HEADINGS)) is None:
        return None
    line, names = header
    level, rank_id, name, _, total = fixed = [position(names, each) for each in _SUMMARY_HEADINGS]
    groups = [i for i, heading in enumerate(names) if heading and i not in fixed]

    def taxa() -> Iterator[Taxon]:
        for number, row in file.below(line, max(fixed + groups) + 1):
            yield number, row[level], f"{row[name]} ({row[rank_id]})", [row[i] for i in groups or [total]]

    return _at_one_rank(file, [names[i] for i in groups] or ["count"], taxa)


def _taxpasta(file: ToolFile) -> Restated | None:
    """The wide table, and one sample's. Its long table is an ordinary one of records."""
    header = file.header("taxonomy_id")
    if header is None or header[1][0] != "taxonomy_id" or "sample" in header[1]:
        return None
    line, names = header
    columns, rank = _count_columns(file, names), names.index("rank") if "rank" in names else None
    label = names.index("name") if "name" in names else 0

    def taxa() -> Iterator[Taxon]:
        for number, row in file.below(line, len(names)):
            if row[0] != "0":
                yield number, "species" if rank is None else row[rank].casefold(), row[label], [row[i] for i in columns]

    if rank is None:
        file.notes.caution("It has no ranks, so every taxon counts as a species. Make it with taxpasta's --add-rank.")
    return _at_one_rank(file, [names[i] for i in columns], taxa) if columns else None


def _motus(file: ToolFile) -> Restated | None:
    """Its header is a comment, and its last row holds the reads that no mOTU took."""
    if (header := file.header("#consensus_taxonomy") or file.header("#mOTU")) is None:
        return None
    line, names = header
    columns = _count_columns(file, names)

    def taxa() -> Iterator[Taxon]:
        for number, row in file.below(line, len(names)):
            yield number, "none" if row[0] in ("unassigned", "-1") else "species", row[0], [row[i] for i in columns]

    return _at_one_rank(file, [names[i] for i in columns], taxa) if columns else None


def _lineages(file: ToolFile) -> Restated | None:
    """Any table whose rows are lineages that contain one another, as MetaPhlAn's and Kraken's mpa style do."""
    data = [(number, row) for number, row in file.head if not row[0].startswith("#") and len(row) > 1]
    marked = [i for _, row in data[-20:] for i, cell in enumerate(row[:20]) if "|" in cell or ";" in cell]
    if not marked:
        return None
    label = max(set(marked), key=marked.count)
    first_line = next((number for number, row in data if any(map(is_number, row))), 0)
    above = [row for number, row in file.head if number < first_line and len(row) > 1]
    names = above[-1] if above else [f"sample {i}" for i in range(len(data[-1][1]))]
    columns = _count_columns(file, names, label)
    rows = [row for number, row in data if number >= first_line and len(row) >= len(names) > label]
    if not columns or not _contain_one_another({_path(row[label]): parse_number(row[columns[0]]) for row in rows}):
        return None

    def taxa() -> Iterator[Taxon]:
        for number, row in file.below(first_line - 1, len(names)):
            prefix = _RANK_PREFIX.match((path := _path(row[label]))[-1])
            rank = _RANKS.get(prefix[1], prefix[1]) if prefix else str(len(path))
            yield number, rank, row[label], [row[i] for i in columns]

    return _at_one_rank(file, [names[i] for i in columns] if above or len(columns) > 1 else ["count"], taxa)


def _path(lineage: str) -> tuple[str, ...]:
    return tuple(_LINEAGE_MARK.split(lineage.strip(";| ")))


def _contain_one_another(counts: dict[tuple[str, ...], float]) -> bool:
    """Whether most lineages have a row for their parent, and every such row holds at least what its children do."""
    below: dict[tuple[str, ...], float] = {}
    children = [path for path in counts if path[:-1] in counts]
    for path in children:
        below[path[:-1]] = below.get(path[:-1], 0) + counts[path]
    return 2 * len(children) > len(counts) and all(counts[path] >= 0.999 * total for path, total in below.items())


def _count_columns(file: ToolFile, names: Sequence[str], label: int = 0) -> list[int]:
    if (given := file.column(names, "count_column", [])) is not None:
        return [given]
    return [i for i, name in enumerate(names) if i != label and name and name.casefold() not in _TAXON_HEADINGS]


def _at_one_rank(file: ToolFile, samples: Sequence[str], taxa: Callable[[], Iterable[Taxon]]) -> Restated:
    """The rank asked for. Otherwise species, or the only rank, or the deepest of numbered levels."""
    ranks, asked = Counter(rank for _, rank, _, _ in taxa()), file.options.rank
    usual = "species" if "species" in ranks else next(iter(ranks)) if len(ranks) == 1 else None
    if usual is None and ranks and all(map(str.isdecimal, ranks)):
        usual = max(ranks, key=int)
    chosen = next((rank for rank in ranks if rank.casefold() == (asked or usual or "").casefold()), None)
    if chosen is None:
        problem = f"It has no rank {quoted(asked)}" if asked else "It has no species"
        raise InputError(f"{problem}. Choose one of {listed(list(ranks), 12)} with --rank NAME.")
    file.notes.rank = chosen
    if others := ranks.total() - ranks[chosen]:
        file.notes.add(
            f"Read the rank {quoted(chosen)}, and left out {counted(others, 'row')} of other ranks. Reads that were "
            "not classified that far are not counted."
        )

    def rows() -> Iterator[Row]:
        return ((number, [name, *counts]) for number, rank, name, counts in taxa() if rank == chosen)

    return species_table(samples, rows)


PROFILES = (
    ToolFormat("a Kraken report", _kraken),
    ToolFormat("Bracken's table", _bracken),
    ToolFormat("mothur's taxonomy summary", _mothur_summary),
    ToolFormat("taxpasta's table", _taxpasta),
    ToolFormat("a mOTUs profile", _motus),
    ToolFormat("a table of nested lineages", _lineages),
)
