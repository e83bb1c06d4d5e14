"""One name for each species, however the source splits, spells or repeats it."""

import re

import numpy as np

from mppp.data.phrases import listed, quoted
from mppp.io.counts.count_matrix import CountMatrix, sparse_counts
from mppp.io.notes import Notes
from mppp.io.tables.column import Column
from mppp.io.text.labels import clean_name

_EPITHET = re.compile(r"[a-z-]+( .*)?|sp\W*\d*")


def species_labels(species: Column, genus: Column | None, notes: Notes) -> Column:
    """Clean names, joined to their genus if most are only epithets: "major" of one genus is not "major" of another."""
    species = species.map(clean_name)
    if genus is None or 2 * sum(bool(_EPITHET.fullmatch(name)) for name in species.levels) < len(species.levels):
        return species
    notes.add("Joined the genus and the epithet to name each species.")
    return species.combine(genus, lambda epithet, genus: clean_name(f"{genus} {epithet}") if epithet else "")


def caution_about_case(names: list[str], notes: Notes) -> None:
    """Warn if two of these names, which are kept apart, differ only in case."""
    if variants := _case_variants(names):
        original, variant = variants[0]
        notes.caution(f"Kept names such as {quoted(original)} and {quoted(variant)} apart, though only case differs.")


def merge_case_variants(species: Column, notes: Notes) -> Column:
    """The column with one spelling for names that differ only in case, if they have several words as Latin names do.

    Single words are kept apart, with a warning, since case can matter in a code or in a word of a text.
    """
    variants = _case_variants(species.levels)
    originals = {variant: original for original, variant in variants if " " in variant}
    kept_apart = [name for original, variant in variants if variant not in originals for name in (original, variant)]
    caution_about_case(kept_apart, notes)
    if not originals:
        return species
    variant, original = next(iter(originals.items()))
    notes.add(f"Took names that differ only in case as one species, such as {quoted(original)} and {quoted(variant)}.")
    return species.map(lambda name: originals.get(name, name))


def merge_repeated_species(matrix: CountMatrix, notes: Notes) -> CountMatrix:
    """The matrix with one column for each species, holding the sum of the columns that name it."""
    if matrix.species is None:
        return matrix
    species = merge_case_variants(Column.from_cells(matrix.species), notes)
    if len(species.levels) == len(species):
        return matrix
    repeated = [species.levels[code] for code in np.flatnonzero(np.bincount(species.codes) > 1)]
    notes.add(f"Added together the counts of species named more than once: {listed(repeated, 3)}.")
    cells = matrix.counts.tocoo()
    counts = sparse_counts(cells.data, cells.row, species.codes[cells.col], (cells.shape[0], len(species.levels)))
    return CountMatrix(counts, matrix.samples, species.levels)


def _case_variants(names: list[str]) -> list[tuple[str, str]]:
    """Pairs of a name as it was first spelled, and a later spelling that differs from it only in case."""
    first_spellings: dict[str, str] = {}
    variants = []
    for name in names:
        original = first_spellings.setdefault(name.casefold(), name)
        if original != name:
            variants.append((original, name))
    return variants
