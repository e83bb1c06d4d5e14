"""From bytes to text."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import IO

from mppp.data import InputError
from mppp.io import limits
from mppp.io.containers.files import BLOCK, peek
from mppp.io.notes import Notes

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN = ("cp1252", "cp1250", "mac_roman")
_OTHER = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "koi8_r", "cp932", "euc_jp", "gb18030", "big5", "cp949"]
_FOREIGN = {
    b"%PDF": "a PDF file",
    b"RDX": "an R data file",
    b"X\n\x00\x00": "an R data file",
    b"PAR1": "a Parquet file",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard",
    b"\x1f\x8b": "packed twice",
}
_STRAY = "mppp-stray-bytes"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY, _as_western)


def encoding_of(file: IO[bytes], given: str | None, notes: Notes) -> str:
    """The encoding of a text file. This first pass also refuses, quickly, a file that is past the limits."""
    start = peek(file)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None) or _unmarked_utf16(start)
    _require_text(start, wide=marked is not None)
    words = _survey(file)
    if given is not None:
        try:
            b"1234".decode(given, "ignore")
        except (LookupError, UnicodeError):
            raise InputError(f"There is no encoding {given!r}. Give --encoding a name such as cp1252.") from None
        return "utf-8-sig" if codecs.lookup(given).name == "utf-8" else given
    legacy = [word for word in words if not _decodes(word, "utf-8")]
    if marked or not legacy:
        return marked or "utf-8-sig"
    if start.startswith(codecs.BOM_UTF8) or len(legacy) <= len(words) / 2:
        notes.add("Some letters are not UTF-8, and were read as Windows-1252.")
        return _STRAY
    guess = _code_page(legacy, words)
    notes.add(f"Read the text as {guess}; if names look wrong, give --encoding.")
    return guess


@contextmanager
def decoded(file: IO[bytes], encoding: str) -> Iterator[IO[str]]:
    """The text from its start, with any kind of line end. The file stays open."""
    file.seek(0)
    text = io.TextIOWrapper(file, *(("utf-8-sig", _STRAY) if encoding == _STRAY else (encoding, "strict")))
    try:
        yield text
    except UnicodeError:
        raise InputError(f"It is not {encoding.removesuffix('-sig')} text throughout. Give its --encoding.") from None
    finally:
        if not file.closed:
            text.detach()


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _require_text(start: bytes, wide: bool) -> None:
    kind = next((kind for magic, kind in _FOREIGN.items() if start.startswith(magic)), None)
    if re.match(rb"\s*<(\?xml|!doctype|html|table)", start, re.IGNORECASE):
        kind = "a web page or XML"
    if kind is None and not wide and len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > max(4, len(start) / 20):
        kind = "not text"
    if kind is not None:
        raise InputError(f"It is {kind}. Save the table as CSV, xlsx or BIOM.")


def _survey(file: IO[bytes]) -> list[bytes]:
    """Checks the limits, and returns some of the cells that are not ASCII."""
    words: dict[bytes, None] = {}
    lines = unbroken = 0
    while block := file.read(BLOCK):
        block += file.readline(BLOCK)
        breaks = block.count(b"\n") or block.count(b"\r")
        lines, unbroken = lines + breaks, 0 if breaks else unbroken + len(block)
        limits.require(lines, limits.ROWS, "lines")
        limits.require(unbroken, limits.LINE_BYTES, "bytes in one line")
        if not block.isascii() and len(words) < 2000 and not (words and _decodes(block, "utf-8")):
            # The last cell of a very long line may end inside a letter.
            cells = re.split(rb'[\t\n\r,;"]', block)[: None if len(block) < 2 * BLOCK else -1]
            words |= dict.fromkeys([cell for cell in dict.fromkeys(cells) if not cell.isascii()][:1000])
    return list(words)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _code_page(legacy: list[bytes], words: list[bytes]) -> str:
    sample = b"\n".join(words)[:100_000].rpartition(b"\n")[0] + b"\n" + legacy[0][:10_000]
    # In a Latin script accents stand alone among ASCII letters, which is too little for a statistical detector.
    if len(re.findall(rb"[\x80-\xff]{3}", sample)) * 12 < len(re.findall(rb"[\x80-\xff]", sample)):
        fitting = [encoding for encoding in _LATIN if _decodes(sample, encoding)]
        return min(fitting, key=lambda encoding: _oddities(sample.decode(encoding)))
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[*_OTHER, *_LATIN]).best()
    return "latin-1" if best is None else best.encoding


def _oddities(text: str) -> int:
    """Symbols that touch a small letter, and capitals that follow one."""
    symbols = {letter for letter in set(text) if not (letter.isascii() or letter.isalpha() or letter in "’\xa0")}
    return sum(
        (one in symbols and other.islower())
        or (one.islower() and (other in symbols or (other.isupper() and not other.isascii())))
        for one, other in pairwise(text)
    )
