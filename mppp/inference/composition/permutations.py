"""Orders in which units can be exchanged within their blocks: all the distinct ones if they are few, or random ones."""

from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from mppp.data.checks import Ints


class Permutations(NamedTuple):
    """Units of one `kind` are alike in what is tested, so that exchanging them changes nothing."""

    blocks: Ints
    kinds: Ints
    asked: int

    @property
    def distinct(self) -> int | None:
        """The number of distinct orders, the present one included, unless they are more than were asked for."""
        alike = np.unique(self.blocks * (self.kinds.max() + 1) + self.kinds, return_counts=True)[1]
        log_number = gammaln(np.bincount(self.blocks) + 1).sum() - gammaln(alike + 1).sum()
        return round(np.exp(log_number)) if log_number < np.log(self.asked + 1.5) else None

    @property
    def number(self) -> int:
        """Of the orders that are set against the present one."""
        return self.asked if self.distinct is None else self.distinct - 1

    def batches(self, size: int, rng: np.random.Generator) -> Iterator[Ints]:
        """Those orders, in rows. Each says from which unit every unit takes its value."""
        by_block = np.argsort(self.blocks, kind="stable")
        places = np.argsort(by_block)
        listed = None if self.distinct is None else self._all_others(by_block)
        for start in range(0, self.number, size):
            if listed is None:
                keys = self.blocks[by_block] + rng.random((min(size, self.number - start), by_block.size))
                yield by_block[keys.argsort(axis=1)[:, places]]
            else:
                yield listed[start : start + size, places]

    def _all_others(self, by_block: Ints) -> Ints:
        members = np.split(by_block, np.flatnonzero(np.diff(self.blocks[by_block])) + 1)
        of_blocks = [list(_arrangements(each, self.kinds[each])) for each in members]
        orders = np.array([np.concatenate(parts) for parts in product(*of_blocks)])
        return orders[(self.kinds[orders] != self.kinds[by_block]).any(axis=1)]


def _arrangements(units: Ints, kinds: Ints) -> Iterator[Ints]:
    """The units in each distinct order of their kinds."""
    is_first_kind = kinds == kinds[0]
    if is_first_kind.all():
        yield units
        return
    for rest in _arrangements(units[~is_first_kind], kinds[~is_first_kind]):
        for places in combinations(range(units.size), rest.size):
            order, is_other = np.empty_like(units), np.zeros(units.size, bool)
            is_other[list(places)] = True
            order[is_other], order[~is_other] = rest, units[is_first_kind]
            yield order
