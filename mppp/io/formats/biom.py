"""Sparse tables of sequencing pipelines: BIOM 1 (JSON), BIOM 2 (HDF5) and mothur's compressed count table."""

import io
import json
import re
from array import array
from collections.abc import Iterable
from typing import IO, Any

import numpy as np

from mppp.data import InputError
from mppp.io import limits
from mppp.io.containers.delimited import Row
from mppp.io.containers.files import whole
from mppp.io.counts.sample_building import Matrix

HDF5 = b"\x89HDF"
JSON = re.compile(rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*\{[\s\0]*"')
MOTHUR = b"#Compressed Format"


def from_hdf5(file: IO[bytes]) -> Matrix:
    import h5py
    from scipy.sparse import csr_array

    content = whole(file)

    def dataset(path: str, limit: int) -> Any:
        found = store[path]
        if found.external or found.is_virtual:
            raise ValueError(f"{path} is kept in another file")
        limits.require(found.size, limit, f"entries in {path}")
        limits.require_honest_packing(len(content), found.nbytes)
        return found

    try:
        with h5py.File(io.BytesIO(content)) as store:
            samples, species = (
                dataset(f"{axis}/ids", limits.NAMES).asstr("utf-8")[:] for axis in ("sample", "observation")
            )
            parts = tuple(dataset(f"sample/matrix/{part}", limits.COUNTS)[:] for part in ("data", "indices", "indptr"))
        counts = csr_array(parts, shape=(samples.size, species.size))
        counts.check_format()
    except InputError:
        raise
    except (AttributeError, KeyError, OSError, TypeError, ValueError) as error:
        raise InputError(f"It is HDF5, but not a sound BIOM table ({error}). Export the table again.") from None
    return Matrix.checked(counts, samples.tolist(), species.tolist())


def from_json(file: IO[bytes]) -> Matrix:
    from scipy.sparse import coo_array

    content = whole(file)
    try:
        if not (encoding := json.detect_encoding(content)).startswith("utf-8"):
            content = content.decode(encoding).encode()
        # As Python lists the numbers would take ten times the memory, so they are cut out and parsed apart.
        start, end = re.search(rb'"data"\s*:\s*(?=\[\s*\[)', content), None
        if start is None or (end := re.compile(rb"\]\s*\]").search(content, start.end())) is None:
            raise ValueError("it has no data")
        document = json.loads(content[: start.end()] + b"null" + content[end.end() :])
        if document["data"] is not None:
            raise ValueError('something other than its counts is called "data"')
        if document["matrix_type"] not in ("sparse", "dense"):
            raise ValueError(f'its matrix_type is {document["matrix_type"]!r}, not "sparse" or "dense"')
        lines = content[start.end() : end.end()].translate(bytes.maketrans(b"],", b"\n "), b"[\r\n")
        values: Any = np.loadtxt(io.BytesIO(lines), ndmin=2)
        species, samples = ([str(entry["id"]) for entry in document[axis]] for axis in ("rows", "columns"))
        if document["matrix_type"] == "sparse":
            values = (values[:, 2], (values[:, 0].astype(np.int64), values[:, 1].astype(np.int64)))
        counts = coo_array(values, shape=(len(species), len(samples))).T
    except UnicodeError:
        raise InputError("It is JSON, but not in UTF-8 as BIOM requires. Save it as UTF-8.") from None
    except (IndexError, KeyError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"It is JSON, but not a BIOM table ({error}). Save the counts as CSV.") from None
    return Matrix.checked(counts, samples, species)


def from_mothur(rows: Iterable[Row]) -> Matrix:
    """After a sequence's name and total come cells such as `2,6`: six reads in the second sample."""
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
    return Matrix.checked(table, samples, species)
