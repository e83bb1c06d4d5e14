"""From a path or a stream to bytes that can be read more than once, unpacked."""

import os
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from mppp.data import InputError
from mppp.io import limits
from mppp.io.containers import compression
from mppp.io.containers.compression import BLOCK_BYTES


def display_name(source: Any) -> str:
    """What messages call a source: the name of its file, or else its type."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else Path(source).name or str(source)
    name = getattr(source, "name", None) if hasattr(source, "read") else None
    return Path(name).name if isinstance(name, str) else f"the {type(source).__name__}"


def is_file(source: Any) -> bool:
    """Whether a source is a path, "-" or an open file. A DataFrame can have a column called "read", and is none."""
    return isinstance(source, str | os.PathLike) or (hasattr(source, "read") and not hasattr(source, "shape"))


def has_name(source: Any) -> bool:
    """Whether a source is a path, standard input, or a file opened by its path."""
    return isinstance(source, str | os.PathLike) or (is_file(source) and isinstance(getattr(source, "name", None), str))


@contextmanager
def opened(source: Any, member: str | None = None) -> Iterator[IO[bytes]]:
    """The bytes of a path, of "-" or of an open file. A zip archive gives its table, or the `member` named."""
    try:
        with ExitStack() as stack:
            file = stack.enter_context(_seekable(source))
            file = _unpacked(file, member, stack)
            file.seek(0)
            yield file
    except FileNotFoundError:
        remote = "://" in str(source)
        advice = "mppp reads local files only, so download it first" if remote else "Check the name and the folder"
        raise InputError(f"There is no such file as {source}. {advice}.") from None
    except IsADirectoryError:
        raise InputError("It is a folder. Give a file in it.") from None
    except compression.DAMAGE_ERRORS as error:
        raise InputError(f"It is damaged or cut short ({error}). Copy or download it again.") from None
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror or error}.") from None


def peek(file: IO[bytes], size: int = 4096) -> bytes:
    """The first bytes of a file, which is left at its start."""
    file.seek(0)
    start = file.read(size)
    file.seek(0)
    return start


def read_whole(file: IO[bytes]) -> bytes:
    """All of a file whose format cannot be read in pieces."""
    limits.require(file.seek(0, os.SEEK_END), limits.DOCUMENT_BYTES, "bytes")
    file.seek(0)
    return file.read()


@contextmanager
def _seekable(source: Any) -> Iterator[IO[bytes]]:
    """An ordinary file as it is, and a temporary copy of a pipe or a stream, which can be read only once."""
    with ExitStack() as stack:
        if isinstance(source, str) and source == "-":
            source = getattr(sys.stdin, "buffer", sys.stdin)
        elif isinstance(source, str | os.PathLike):
            source = stack.enter_context(Path(os.path.expanduser(source)).open("rb"))
            if os.path.isfile(source.name):
                yield source
                return
        copy = stack.enter_context(tempfile.SpooledTemporaryFile(64 * BLOCK_BYTES))
        try:
            while block := source.read(BLOCK_BYTES):
                copy.write(block.encode(errors="surrogateescape") if isinstance(block, str) else block)
                limits.require(copy.tell(), limits.BYTES, "bytes")
        except UnicodeError as error:
            raise InputError(f"It cannot be decoded ({error}). Give its path, or open it in binary mode.") from None
        yield copy


def _unpacked(file: IO[bytes], member: str | None, stack: ExitStack) -> IO[bytes]:
    """What is inside a compressed file or an archive, or else the file itself. `stack` closes what is opened."""
    packed_bytes = file.seek(0, os.SEEK_END)
    limits.require(packed_bytes, limits.BYTES, "bytes")
    if (content := compression.decompressed(file, peek(file))) is not None:
        file = stack.enter_context(content)
    if peek(file).startswith(compression.ZIP_SIGNATURE):
        archive = stack.enter_context(zipfile.ZipFile(file))
        compression.require_safe_size(archive, packed_bytes)
        if not compression.is_workbook(archive):
            file = stack.enter_context(compression.open_member(archive, member))
    return file
