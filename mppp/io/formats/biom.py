"""BIOM tables: version 1, which is JSON, and version 2, which is HDF5 and is what a QIIME 2 feature table holds."""

import io
import json
import re
from typing import IO, Any

import numpy as np

from mppp.data import InputError
from mppp.io import limits
from mppp.io.containers.files import read_whole
from mppp.io.counts.count_matrix import CountMatrix

_JSON_OBJECT_START = re.compile(rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*\{[\s\0]*"')
_DATA_START = re.compile(rb'"data"\s*:\s*(?=\[\s*\[)')
_DATA_END = re.compile(rb"\]\s*\]")


def is_hdf5(first_bytes: bytes) -> bool:
    return first_bytes.startswith(b"\x89HDF")


def is_json(first_bytes: bytes) -> bool:
    """Whether a file opens a JSON object, in any Unicode encoding."""
    return _JSON_OBJECT_START.match(first_bytes) is not None


def read_hdf5(file: IO[bytes], takes_amounts: bool = False) -> CountMatrix:
    """The counts of a BIOM 2 file, which stores them as a compressed sparse matrix with a row per sample."""
    import h5py
    from scipy.sparse import csr_array

    content = read_whole(file)

    def dataset(path: str, limit: int) -> Any:
        """The dataset at a path, if it is within this file and safe to load."""
        found = store[path]
        if found.external or found.is_virtual:
            raise ValueError(f"{path} is kept in another file")
        limits.require(found.size, limit, f"entries in {path}")
        limits.refuse_compression_bomb(len(content), found.nbytes)
        return found

    try:
        with h5py.File(io.BytesIO(content)) as store:
            samples = dataset("sample/ids", limits.NAMES).asstr("utf-8")[:]
            species = dataset("observation/ids", limits.NAMES).asstr("utf-8")[:]
            parts = tuple(dataset(f"sample/matrix/{part}", limits.COUNTS)[:] for part in ("data", "indices", "indptr"))
        counts = csr_array(parts, shape=(samples.size, species.size))
        counts.check_format()
    except InputError:
        raise
    except (AttributeError, KeyError, OSError, TypeError, ValueError) as error:
        raise InputError(f"It is HDF5, but not a sound BIOM table ({error}). Export the table again.") from None
    return CountMatrix.from_unchecked(counts, samples.tolist(), species.tolist(), takes_amounts)


def read_json(file: IO[bytes], takes_amounts: bool = False) -> CountMatrix:
    """The counts of a BIOM 1 file, which stores a row per species, or triples of a row, a column and a count."""
    from scipy.sparse import coo_array

    content = read_whole(file)
    try:
        if not (encoding := json.detect_encoding(content)).startswith("utf-8"):
            content = content.decode(encoding).encode()
        document, data = _split_off_data(content)
        values: Any = np.loadtxt(io.BytesIO(data), ndmin=2)
        species = [str(entry["id"]) for entry in document["rows"]]
        samples = [str(entry["id"]) for entry in document["columns"]]
        # Without a type, only data of the table's own shape can be dense, and only triples sparse.
        fits = {"dense": values.shape == (len(species), len(samples)), "sparse": values.shape[1] == 3}
        kinds = [document["matrix_type"]] if "matrix_type" in document else [kind for kind in fits if fits[kind]]
        if kinds not in (["sparse"], ["dense"]):
            raise ValueError(f'its matrix_type is {document.get("matrix_type")!r}, not "sparse" or "dense"')
        if kinds == ["sparse"]:
            values = (values[:, 2], (values[:, 0].astype(np.int64), values[:, 1].astype(np.int64)))
        counts = coo_array(values, shape=(len(species), len(samples))).T
    except UnicodeError:
        raise InputError("It is JSON, but not in UTF-8 as BIOM requires. Save it as UTF-8.") from None
    except (IndexError, KeyError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"It is JSON, but not a BIOM table ({error}). Save the counts as CSV.") from None
    return CountMatrix.from_unchecked(counts, samples, species, takes_amounts)


def _split_off_data(content: bytes) -> tuple[Any, bytes]:
    """The parsed document without its "data", and the data as text with a line of numbers for each inner list.

    As Python lists the numbers would take ten times the memory, so they are cut out and parsed apart.
    """
    start = _DATA_START.search(content)
    end = _DATA_END.search(content, start.end()) if start else None
    if start is None or end is None:
        raise ValueError("it has no data")
    document = json.loads(content[: start.end()] + b"null" + content[end.end() :])
    if document["data"] is not None:
        raise ValueError('something other than its counts is called "data"')
    return document, content[start.end() : end.end()].translate(bytes.maketrans(b"],", b"\n "), b"[\r\n")
