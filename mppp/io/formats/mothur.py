"""mothur's compressed count table."""

import re
from array import array
from collections.abc import Iterable

from mppp.data import InputError
from mppp.io import limits
from mppp.io.containers.rows import Row
from mppp.io.counts.count_matrix import CountMatrix


def is_compressed_count_table(first_bytes: bytes) -> bool:
    return first_bytes.startswith(b"#Compressed Format")


def read_compressed_count_table(rows: Iterable[Row]) -> CountMatrix:
    """The counts of a table whose header names the samples, and which has a row for each sequence.

    After a sequence's name and total come cells such as `2,6`: six reads in the second sample.
    """
    from scipy.sparse import coo_array

    samples: list[str] = []
    species: list[str] = []
    sample_codes, species_codes, counts = array("i"), array("i"), array("d")
    for number, row in rows:
        if not row or row[0].startswith("#"):
            continue
        if not samples:
            samples = list(filter(None, row[2:]))
            continue
        for cell in filter(None, row[2:]):
            match = re.fullmatch(r"(\d{1,9}),(\d+)", cell)
            if match is None or not 0 < int(match[1]) <= len(samples):
                raise InputError(f"line {number}: {cell!r} is not a sample's number and a count. Export it again.")
            sample_codes.append(int(match[1]) - 1)
            species_codes.append(len(species))
            counts.append(float(match[2]))
        species.append(row[0])
        limits.require(len(counts), limits.COUNTS, "counts above 0")
    table = coo_array((counts, (sample_codes, species_codes)), shape=(len(samples), len(species)))
    return CountMatrix.from_unchecked(table, samples, species)
