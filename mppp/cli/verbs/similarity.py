"""The verb `similarity`."""

from enum import Enum
from typing import Annotated, Any

import numpy as np
import typer

from mppp.cli.classical_options import (
    Depth,
    DistanceFile,
    DropUnmatched,
    Interval,
    IntervalOption,
    Replicates,
    Threshold,
    TraitFile,
    TreeFile,
    related,
)
from mppp.cli.common_options import Format, FormatOption, Level, Orders, Seed, parse_numbers
from mppp.cli.input_options import takes_source
from mppp.cli.output import print_message, print_table
from mppp.cli.plot_option import PlotOption, check_figure, drawing
from mppp.cli.source import Source
from mppp.data import InputError, Survey
from mppp.data.survey import samples_at


class Table(Enum):
    indices = "indices"
    shared = "shared"
    terms = "terms"
    partition = "partition"


_TABLE = "Similarity indices; what two samples share, or its terms; or alpha, beta and gamma at each --q."
_MATRIX = "A matrix of this similarity for every two samples, such as jaccard, morisita_horn or phylo_jaccard."


@takes_source
def similarity(
    source: Source,
    table: Annotated[Table | None, typer.Option(help=_TABLE, show_default="indices, or shared with distances")] = None,
    matrix: Annotated[str | None, typer.Option(metavar="INDEX", help=_MATRIX)] = None,
    compare: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A sample to compare; repeat for each.")
    ] = None,
    q: Orders = "0,1,2",
    coverage: Annotated[
        str | None,
        typer.Option(metavar="C,C,…", help="For the partition: allow for unseen species at these coverages."),
    ] = None,
    corrected: Annotated[bool, typer.Option(help="Allow for unseen species, in the indices that can.")] = True,
    bootstrap: Replicates = 200,
    tree: TreeFile = None,
    depth: Depth = None,
    distances: DistanceFile = None,
    traits: TraitFile = None,
    threshold: Threshold = None,
    drop_unmatched: DropUnmatched = False,
    interval: IntervalOption = Interval.scaled,
    level: Level = 0.95,
    seed: Seed = 0,
    format: FormatOption = Format.table,
    plot: PlotOption = None,
) -> None:
    """Compare the species of two or more samples."""
    from mppp import classical

    source, phylogeny, apart = related(source, tree, distances, traits, drop_unmatched)
    check_figure(source, plot)
    survey, functional = _chosen(source, compare), distances is not None or traits is not None
    if matrix is not None and table is not None:
        raise InputError("Give --matrix or --table, not both.")
    if plot is not None and table is Table.terms:
        raise InputError("The terms have no figure. Use --table shared, or leave out --plot.")
    sharing = matrix is None and (table in (Table.shared, Table.terms) or (table is None and functional))
    if not sharing and (interval is not Interval.scaled or (functional and table is not Table.partition)):
        raise InputError(
            "--distances, --traits and --interval are for --table shared, and the first two for --table partition. Ask "
            "for that, or leave them out."
        )
    if table is not Table.partition and (coverage is not None or threshold is not None):
        raise InputError("--coverage and --threshold are for --table partition. Ask for that, or leave them out.")
    if sharing and depth is not None:
        raise InputError("Shared PD is measured back to the root. Leave out --depth.")
    if sharing and len(survey) > 2:
        raise InputError(
            f"Shared diversity is for two samples, not {len(survey):,}. Pick them: --compare A --compare B."
        )
    options: dict[str, Any] = {"tree": phylogeny}
    resampled: dict[str, Any] = {"depth": depth, "bootstrap": bootstrap, "seed": seed, "level": level}
    if sharing:
        options |= {"distances": apart, "interval": interval.value, "level": level}
        result = classical.shared(survey, terms=table is Table.terms, **options)
    elif matrix is not None:
        result = classical.pairwise(survey, matrix, corrected=corrected, depth=depth, **options)
        print_message(
            f"This is the similarity {matrix} at the samples' own depths, with 1 on its diagonal. For adonis2 or an "
            "ordination, use the dissimilarities of mppp composition."
        )
    elif table is Table.partition:
        options |= {"distances": apart, "threshold": threshold}
        options |= {} if coverage is None else {"coverage": parse_numbers(coverage, "--coverage")}
        result = classical.partition(survey, parse_numbers(q, "--q"), **options, **resampled)
    else:
        result = classical.similarity(survey, corrected=corrected, **options, **resampled)
    print_table(result, format)
    if plot is not None:
        from mppp import plots

        with drawing(source, plot) as ax:
            plots.similarity(result, ax=ax)
            if matrix is not None:
                ax.set_title(f"Similarity: {matrix}")


def _chosen(source: Source, names: list[str] | None) -> Survey:
    survey = source.data
    if not isinstance(survey, Survey) or len(survey) < 2:
        raise InputError(f"{source.name} is one sample. Give a table of species with two samples or more.")
    if not names:
        return survey
    if len(set(names)) < max(len(names), 2):
        raise InputError("Give --compare once for each of two or more different samples.")
    return samples_at(survey, np.array([survey.index(name) for name in names]))
