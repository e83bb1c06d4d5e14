"""Opening a tree, a distance matrix, a table of traits, a sample sheet or a taxonomy."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Any

from mppp.data import Distances, InputError, Tree
from mppp.io.containers import files
from mppp.io.containers.decoding import decoded, detect_encoding
from mppp.io.formats import r_objects
from mppp.io.notes import Notes
from mppp.io.options import Options
from mppp.io.relations.distance_matrix import parse_distance_matrix
from mppp.io.relations.named_rows import read_named_rows
from mppp.io.relations.sample_sheet import parse_sample_sheet
from mppp.io.relations.trait_table import parse_trait_table
from mppp.io.text.labels import clean_name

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
    with _errors_naming(source), files.opened(source) as file:
        table = read_named_rows(file, encoding)
        return Distances.from_traits(parse_trait_table(table)) if traits else parse_distance_matrix(table)


def read_covariates(source: Any, *, encoding: str | None = None) -> "pd.DataFrame":
    """A sheet with a row per sample: delimited text, a workbook, QIIME 2 metadata or an R data frame.

    A column holds numbers if all its values are numbers, and otherwise text, exactly as it is spelt.
    """
    with _errors_naming(source), files.opened(source) as file:
        frame = _r_data_frame(file)
        return parse_sample_sheet(read_named_rows(file, encoding, is_sheet=True)) if frame is None else frame


def read_taxonomy(source: Any, *, encoding: str | None = None) -> "pd.DataFrame":
    """A table with a row per species, its name and its lineage or a column per rank.

    It may be delimited text, a workbook, an R data frame or matrix, or a QIIME 2 artifact.
    """
    import pandas as pd

    member = "taxonomy.tsv" if files.display_name(source).endswith(".qza") else None
    with _errors_naming(source), files.opened(source, member) as file:
        if (frame := _r_data_frame(file)) is not None:
            return frame
        table = read_named_rows(file, encoding)
        if ";" in table.rows[0][1][-1]:
            # The taxonomies of mothur and QIIME 1 have no header.
            table = table._replace(rows=[(0, ["species", "taxon"]), *((number, row[:2]) for number, row in table.rows)])
        header, _, columns = table.columns()
        frame = pd.DataFrame(columns.T, columns=header).map(clean_name)
        return frame.iloc[:, 1:].set_axis(pd.Index(frame.iloc[:, 0]))


def _r_data_frame(file: IO[bytes]) -> "pd.DataFrame | None":
    if not r_objects.is_r_file(files.peek(file)):
        return None
    frame = r_objects.read_r_object(file, Options(), Notes())
    if not hasattr(frame, "columns"):
        raise InputError("It holds no data frame. Save one with saveRDS.")
    return frame.rename(index=str)


@contextmanager
def _errors_naming(source: Any) -> Iterator[None]:
    """Puts the file's name before any error."""
    try:
        yield
    except InputError as error:
        message = str(error).replace("--encoding", "encoding= in Python (or save it as UTF-8)")
        punctuation = ", " if message.startswith("line") else ": "
        raise InputError(f"{files.display_name(source)}{punctuation}{message}") from None
