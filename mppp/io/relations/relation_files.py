"""Opening a tree, a distance matrix, or a table of traits or covariates."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from mppp.data import Distances, InputError, Tree
from mppp.io.containers import files
from mppp.io.containers.decoding import decoded, detect_encoding
from mppp.io.notes import Notes
from mppp.io.relations.attribute_table import parse_attribute_table
from mppp.io.relations.distance_matrix import parse_distance_matrix
from mppp.io.relations.named_rows import read_named_rows

if TYPE_CHECKING:
    import pandas as pd


def read_tree(source: Any, *, encoding: str | None = None) -> Tree:
    """The tree in a Newick file, packed or not, or in a QIIME 2 artifact. `source` is a path or an open file."""
    if isinstance(source, str) and source.startswith("(") and source.rstrip().endswith(";"):
        raise InputError("read_tree takes a file. For Newick text, use mppp.Tree(text).")
    member = "tree.nwk" if files.display_name(source).endswith(".qza") else None
    with (
        _errors_naming(source),
        files.opened(source, member) as file,
        decoded(file, detect_encoding(file, encoding, Notes())) as text,
    ):
        return Tree(text.read().rstrip("\x1a\x00"))


def read_distances(source: Any, *, traits: bool = False, encoding: str | None = None) -> Distances:
    """The distances between species in a delimited text file or a workbook.

    The matrix may be square or one triangle, with the species' names in the first column, the first row or both.
    With `traits`, the file has a row per species and a column per trait, and the distances are Gower's.
    """
    with _errors_naming(source):
        table = read_named_rows(source, encoding)
        return Distances.from_traits(parse_attribute_table(table)) if traits else parse_distance_matrix(table)


def read_covariates(source: Any) -> "pd.DataFrame":
    """A table with a row per sample, its name first, and a column per covariate."""
    with _errors_naming(source):
        return parse_attribute_table(read_named_rows(source, None))


@contextmanager
def _errors_naming(source: Any) -> Iterator[None]:
    """Puts the file's name before any error."""
    try:
        yield
    except InputError as error:
        message = str(error).replace("--encoding", "encoding= in Python (or save it as UTF-8)")
        punctuation = ", " if message.startswith("line") else ": "
        raise InputError(f"{files.display_name(source)}{punctuation}{message}") from None
