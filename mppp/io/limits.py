"""The largest input that mppp takes."""

from mppp.data import InputError

BYTES = 32 * 2**30
LINE_BYTES = 128 * 2**20
ROWS = 100_000_000
COLUMNS = 5_000_000
COUNTS = 100_000_000
NAMES = 10_000_000
# Formats that are read whole.
DOCUMENT_BYTES = 2**30
SHEET_CELLS = 50_000_000
# A table at 1% fill packs about a hundredfold, and one repeated byte a thousandfold or more.
COMPRESSION_RATIO = 500
# A file that unpacks to less than this is harmless at any ratio.
HARMLESS_BYTES = 32 * 2**20


def require(amount: float, limit: int, what: str) -> None:
    """Refuse an amount above its limit. `what` is the plural of the thing counted."""
    if amount > limit:
        raise InputError(f"It has more than {limit:,} {what}, which is mppp's limit. Split it, or tally it first.")


def refuse_compression_bomb(packed_bytes: int, unpacked_bytes: int) -> None:
    """Refuse a file that unpacks to far more than any real table does."""
    if unpacked_bytes > max(HARMLESS_BYTES, COMPRESSION_RATIO * packed_bytes):
        raise InputError(
            f"It unpacks to more than {COMPRESSION_RATIO} times its size, as a compression bomb does. "
            "If you trust it, unpack it first."
        )
