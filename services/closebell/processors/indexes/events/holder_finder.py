"""Finds the few among many indexes that an event may touch, with one search through them all."""

from collections.abc import Iterable
from operator import is_

import numpy as np

from closebell.processors.arrays import Integers, no_integers
from closebell.processors.indexes.state import Holder, IndexState


class HolderFinder:
    def __init__(self) -> None:
        #: Each holder's slots, all of them end to end, and where each holder's end.
        self._arrays: list[Integers] = []
        self._slots, self._ends = no_integers(), no_integers()

    def among(self, holders: Iterable[Holder], slots: Iterable[int]) -> list[Holder]:
        """Return, in order, those that hold any of `slots`, have a pro forma, or are portfolios."""
        everyone = list(holders)
        arrays = [holder.basket.slots for holder in everyone]
        if len(arrays) != len(self._arrays) or not all(map(is_, arrays, self._arrays)):
            self._arrays, self._slots = arrays, np.concatenate([no_integers(), *arrays])
            self._ends = np.cumsum(list(map(len, arrays)), dtype=np.int64)
        found: set[int] = set()
        for slot in slots:
            places = (self._slots == slot).nonzero()[0]
            found.update(self._ends.searchsorted(places, side="right").tolist())
        return [
            holder
            for at, holder in enumerate(everyone)
            if at in found or not isinstance(holder, IndexState) or holder.pro_forma
        ]
