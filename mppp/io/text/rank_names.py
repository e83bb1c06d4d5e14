"""The names of taxonomic ranks."""

import re
from collections.abc import Sequence

from mppp.data.studies.taxonomy import MAIN_RANKS, RANK_BY_INITIAL

_SYNONYMS = RANK_BY_INITIAL | {"superkingdom": "domain", "division": "phylum"}
_ANY_RANK = re.compile(
    rf"(super|sub|infra)?({'|'.join(MAIN_RANKS)}|division|tribe)( (sub)?group)?|no rank|root|clade|strain|variety|form",
    re.IGNORECASE,
)


def rank_name(text: str) -> str:
    """The usual name of a rank that is given in any case, or by its initial as Kraken does."""
    return _SYNONYMS.get(text.casefold(), text.casefold() if _ANY_RANK.fullmatch(text) else text)


def are_ranks(cells: Sequence[str]) -> bool:
    """Whether nearly all the filled cells name a rank in full."""
    texts = set(filter(None, cells))
    ranks = {text for text in texts if _ANY_RANK.fullmatch(text)}
    return bool(ranks) and sum(cell in ranks for cell in cells) >= 0.8 * sum(map(bool, cells))
