"""The verb `richness`."""

from typing import Annotated

import typer

from mppp.cli.classical_options import (
    DistanceFile,
    DropUnmatched,
    Interval,
    IntervalOption,
    TraitFile,
    TreeFile,
    related,
)
from mppp.cli.common_options import Format, FormatOption, Level
from mppp.cli.input_options import takes_source
from mppp.cli.output import print_table
from mppp.cli.source import Source


@takes_source
def richness(
    source: Source,
    cutoff: Annotated[
        int, typer.Option(min=2, metavar="N", help="The largest count that ACE and ICE treat as rare.")
    ] = 10,
    small_sample: Annotated[
        bool, typer.Option(help="Keep the factor (n − 1)/n, as SpadeR does and vegan does not.")
    ] = True,
    tree: TreeFile = None,
    distances: DistanceFile = None,
    traits: TraitFile = None,
    drop_unmatched: DropUnmatched = False,
    interval: IntervalOption = Interval.scaled,
    level: Level = 0.95,
    format: FormatOption = Format.table,
) -> None:
    """Estimate the number of species with Chao1, ACE, the jackknives and their kin."""
    from mppp import classical

    source, phylogeny, apart = related(source, tree, distances, traits, drop_unmatched)
    table = classical.richness(
        source.data,
        cutoff=cutoff,
        small_sample=small_sample,
        tree=phylogeny,
        distances=apart,
        interval=interval.value,
        level=level,
    )
    print_table(table, format)
