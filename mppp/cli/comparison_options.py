"""The options that say how samples are compared, which `analyze` and `composition` share."""

from typing import Annotated, Any

import typer

from mppp.cli.source import Source
from mppp.data import InputError


def comparing(metavar: str, help: str, *flags: str, show_default: bool = False) -> Any:
    return typer.Option(
        *flags, metavar=metavar, help=help, rich_help_panel="Comparing samples", show_default=show_default
    )


_INDICES = (
    "Of composition: bray_curtis, jaccard, sorensen, morisita_horn, horn, chao_jaccard or chao_sorensen. With a tree, "
    "unweighted_unifrac, weighted_unifrac or weighted_normalized_unifrac."
)

By = Annotated[
    list[str] | None,
    comparing("TERMS", 'A column of --covariates to compare by, or a formula such as "diet*day". Can be repeated.'),
]
Random = Annotated[list[str] | None, comparing("COLUMN", "A column that marks repeated measures.")]
Size = Annotated[int | None, comparing("N", "Compare at this size. Smaller samples are left out.")]
Index = Annotated[str, comparing("NAME", _INDICES, show_default=True)]
Permutations = Annotated[int, comparing("N", "For each test of composition.", show_default=True)]
FoundMinCount = Annotated[
    int | None,
    typer.Option(min=1, metavar="K", help="Ignore species seen fewer times. By default 1, unless FILE is denoised."),
]


def check_terms(source: Source, by: list[str] | None, random: list[str] | None) -> None:
    if (by or random) and source.covariates is None:
        raise InputError("--by and --random name columns of a sheet of covariates. Give that with --covariates.")
