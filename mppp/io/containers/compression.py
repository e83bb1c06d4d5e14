"""Unpacking gzip, bzip2, xz and zip files, within the limits on size."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any

from mppp.data import InputError
from mppp.data.phrases import listed
from mppp.io import limits
from mppp.io.containers.packages import declared_table

BLOCK_BYTES = 2**20
ZIP_SIGNATURE = b"PK\x03\x04"
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
DAMAGE_ERRORS = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".tab", ".biom", ".shared", ".hist", ".histo"}


def decompressed(file: IO[bytes], first_bytes: bytes) -> IO[bytes] | None:
    """The content of a gzip, bzip2 or xz file, unpacked as it is read. None for any other file."""
    for signature, decompress in _DECOMPRESSORS.items():
        if first_bytes.startswith(signature):
            return io.BufferedReader(_LimitedStream(decompress(file), file), BLOCK_BYTES)
    return None


def require_safe_size(archive: zipfile.ZipFile, packed_bytes: int) -> None:
    """Refuse an archive that is a compression bomb, or that unpacks to more than the limit."""
    unpacked_bytes = sum(entry.file_size for entry in archive.infolist())
    limits.refuse_compression_bomb(packed_bytes, unpacked_bytes)
    limits.require(unpacked_bytes, limits.BYTES, "bytes")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip archive is a spreadsheet, and not a folder of files."""
    return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def open_member(archive: zipfile.ZipFile, wanted: str | None) -> IO[bytes]:
    """The file of an archive that has the `wanted` name, or else its only table."""
    try:
        if (declared := declared_table(archive, wanted)) is not None:
            return declared
    except (RuntimeError, KeyError) as error:
        raise InputError(f"The archive cannot be opened ({error}). Unpack it first.") from None
    paths = [PurePosixPath(name) for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    tables = [path for path in paths if path.suffix.lower() in _TABLE_SUFFIXES] or paths
    if wanted is not None:
        found = [path for path in paths if wanted in (path.name, str(path))]
    else:
        # QIIME 2 artifacts and Darwin Core archives give their table a fixed name.
        found = [path for path in tables if path.name in ("feature-table.biom", "occurrence.txt")] or tables
    if len(found) != 1:
        raise InputError(f"The archive holds {listed([str(path) for path in tables])}. Choose one with --sheet NAME.")
    try:
        return archive.open(str(found[0]))
    except (RuntimeError, KeyError) as error:
        raise InputError(f"The archive cannot be opened ({error}). Unpack it first.") from None


class _LimitedStream(io.RawIOBase):
    """An unpacking stream that stops at a compression bomb, and at the limit on size."""

    def __init__(self, unpacked: IO[bytes], packed: IO[bytes]) -> None:
        self._unpacked = unpacked
        self._packed = packed

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self._unpacked.read(min(len(buffer), BLOCK_BYTES))
        limits.refuse_compression_bomb(self._packed.tell(), self._unpacked.tell())
        limits.require(self._unpacked.tell(), limits.BYTES, "bytes")
        buffer[: len(block)] = block
        return len(block)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        # Seeking to the end would unpack everything unchecked, so the way there is read.
        while whence == os.SEEK_END and self.read(BLOCK_BYTES):
            pass
        return self._unpacked.seek(offset, whence)
