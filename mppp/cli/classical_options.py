"""Options of the classical verbs, among them those that bring in a tree or distances."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from mppp import io
from mppp.data import Distances, InputError, Tree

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
IntervalOption = Annotated[Interval, _option("Intervals that follow the unit of length, or Chao et al.'s (2017).")]
Replicates = Annotated[int, typer.Option(min=0, metavar="N", help="Bootstrap replicates, or 0 for no intervals.")]


def tree_from(file: str | None) -> Tree | None:
    return None if file is None else io.read_tree(file)


def distances_from(matrix: str | None, traits: str | None) -> Distances | None:
    if matrix is not None and traits is not None:
        raise InputError("Give --distances or --traits, not both.")
    file = traits if matrix is None else matrix
    return None if file is None else io.read_distances(file, traits=matrix is None)
