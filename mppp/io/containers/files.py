"""From a path or a stream to bytes that can be read more than once, unpacked."""

import bz2
import gzip
import io
import lzma
import os
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from mppp.data import InputError
from mppp.io import limits
from mppp.io.notes import listed

BLOCK = 2**20
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".tab", ".biom", ".shared", ".hist", ".histo"}


def title(source: Any) -> str:
    """What messages call a source."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else Path(source).name or str(source)
    name = getattr(source, "name", None) if hasattr(source, "read") else None
    return Path(name).name if isinstance(name, str) else f"the {type(source).__name__}"


def has_name(source: Any) -> bool:
    """Whether a source is a path, standard input, or a file opened by its path."""
    is_stream = hasattr(source, "read") and not hasattr(source, "shape")
    return isinstance(source, str | os.PathLike) or (is_stream and isinstance(getattr(source, "name", None), str))


@contextmanager
def opened(source: Any, member: str | None = None) -> Iterator[IO[bytes]]:
    """The bytes of a path, of "-" or of an open file. A zip archive gives its table, or the `member` named."""
    try:
        with ExitStack() as stack:
            file = stack.enter_context(_seekable(source))
            size = file.seek(0, os.SEEK_END)
            limits.require(size, limits.BYTES, "bytes")
            start = peek(file)
            for magic, unpack in _UNPACKERS.items():
                if start.startswith(magic):
                    file = stack.enter_context(io.BufferedReader(_Metered(unpack(file), file), BLOCK))
            if peek(file).startswith(b"PK\x03\x04"):
                archive = stack.enter_context(zipfile.ZipFile(file))
                unpacked = sum(entry.file_size for entry in archive.infolist())
                limits.require_honest_packing(size, unpacked)
                limits.require(unpacked, limits.BYTES, "bytes")
                if not _WORKBOOK_PARTS & set(archive.namelist()):
                    file = stack.enter_context(_member(archive, member))
            file.seek(0)
            yield file
    except FileNotFoundError:
        remote = "://" in str(source)
        advice = "mppp reads local files only, so download it first" if remote else "Check the name and the folder"
        raise InputError(f"There is no such file as {source}. {advice}.") from None
    except IsADirectoryError:
        raise InputError("It is a folder. Give a file in it.") from None
    except _DAMAGE as error:
        raise InputError(f"It is damaged or cut short ({error}). Copy or download it again.") from None
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror or error}.") from None


def peek(file: IO[bytes], size: int = 4096) -> bytes:
    file.seek(0)
    start = file.read(size)
    file.seek(0)
    return start


def whole(file: IO[bytes]) -> bytes:
    """All of a file whose format cannot be read in pieces."""
    limits.require(file.seek(0, os.SEEK_END), limits.DOCUMENT_BYTES, "bytes")
    file.seek(0)
    return file.read()


@contextmanager
def _seekable(source: Any) -> Iterator[IO[bytes]]:
    with ExitStack() as stack:
        if isinstance(source, str) and source == "-":
            source = getattr(sys.stdin, "buffer", sys.stdin)
        elif isinstance(source, str | os.PathLike):
            source = stack.enter_context(Path(os.path.expanduser(source)).open("rb"))
            if os.path.isfile(source.name):
                yield source
                return
        copy = stack.enter_context(tempfile.SpooledTemporaryFile(64 * BLOCK))
        try:
            while block := source.read(BLOCK):
                copy.write(block.encode(errors="surrogateescape") if isinstance(block, str) else block)
                limits.require(copy.tell(), limits.BYTES, "bytes")
        except UnicodeError as error:
            raise InputError(f"It cannot be decoded ({error}). Give its path, or open it in binary mode.") from None
        yield copy


def _member(archive: zipfile.ZipFile, wanted: str | None) -> IO[bytes]:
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


class _Metered(io.RawIOBase):
    """An unpacking stream that stops at a compression bomb."""

    def __init__(self, unpacked: IO[bytes], packed: IO[bytes]) -> None:
        self._unpacked, self._packed = unpacked, packed

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self._unpacked.read(min(len(buffer), BLOCK))
        limits.require_honest_packing(self._packed.tell(), self._unpacked.tell())
        limits.require(self._unpacked.tell(), limits.BYTES, "bytes")
        buffer[: len(block)] = block
        return len(block)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        while whence == os.SEEK_END and self.read(BLOCK):
            pass
        return self._unpacked.seek(offset, whence)
