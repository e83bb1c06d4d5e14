"""Options of the classical verbs, among them those that bring in a tree or distances."""

from dataclasses import replace
from enum import StrEnum
from typing import Annotated, Any

import typer

from mppp import io
from mppp.cli.output import print_message
from mppp.cli.source import Source
from mppp.data import Distances, InputError, Study, Tree
from mppp.data.studies.unmatched import matched

_PANEL = "Trees and traits"


class Interval(StrEnum):
    scaled = "scaled"
    published = "published"


def _option(help: str, **more: Any) -> Any:
    return typer.Option(help=help, rich_help_panel=_PANEL, **more)


TreeFile = Annotated[str | None, _option("A Newick tree of the species.", metavar="FILE")]
DistanceFile = Annotated[str | None, _option("A matrix of distances between the species.", metavar="FILE")]
TraitFile = Annotated[str | None, _option("A table of species by traits, for Gower distances.", metavar="FILE")]
Depth = Annotated[float | None, _option("Count branches only this far back from the tips.", metavar="LENGTH")]
Threshold = Annotated[
    float | None,
    _option("Species this far apart are wholly distinct. Else a mean over thresholds.", metavar="DISTANCE"),
]
DropUnmatched = Annotated[
    bool, typer.Option("--drop-unmatched", help="Go on without the species that those lack.", rich_help_panel=_PANEL)
]
IntervalOption = Annotated[Interval, _option("Intervals that follow the unit of length, or Chao et al.'s (2017).")]
Replicates = Annotated[int, typer.Option(min=0, metavar="N", help="Bootstrap replicates, or 0 for no intervals.")]


def related(
    source: Source, tree: str | None, matrix: str | None, traits: str | None, drop_unmatched: bool
) -> tuple[Source, Tree | None, Distances | None]:
    """Reads the files, and gives the source without any species that were to be dropped."""
    if matrix is not None and traits is not None:
        raise InputError("Give --distances or --traits, not both.")
    file = traits if matrix is None else matrix
    if drop_unmatched and tree is None and file is None:
        raise InputError("--drop-unmatched is for a --tree, --distances or --traits. Give one, or leave it out.")
    relations = (
        None if tree is None else io.read_tree(tree),
        None if file is None else io.read_distances(file, traits=matrix is None),
    )
    source = source.also_reading(tree).also_reading(file)
    if drop_unmatched:
        data, cautions = matched(source.data, *relations)
        notes = tuple(each.text for each in cautions)
        source = replace(source, data=data, notes=source.notes + notes * (not isinstance(data, Study)))
        for text in notes:
            print_message(f"warning: {text}")
    return source, *relations
