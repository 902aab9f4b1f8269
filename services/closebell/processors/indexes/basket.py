"""A set of members, each with a factor."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from closebell.processors.arrays import Flags, Floats, Integers, no_floats, no_integers


@dataclass(frozen=True, eq=False)
class Basket:
    """Members in rising order of slot. The arrays are never changed, so baskets may share them."""

    slots: Integers = field(default_factory=no_integers)
    #: Of an index, what multiplies each member's market value. Of a portfolio, the shares held.
    factors: Floats = field(default_factory=no_floats)

    @staticmethod
    def of(factors: Mapping[int, float]) -> "Basket":
        slots = sorted(factors)
        return Basket(np.array(slots, np.int64), np.array([factors[slot] for slot in slots], float))

    def __len__(self) -> int:
        return len(self.slots)

    def factor_of(self, slot: int) -> float | None:
        position = self.slots.searchsorted(slot)
        if position == len(self.slots) or self.slots[position] != slot:
            return None
        return float(self.factors[position])

    def holds(self, slots: Integers) -> Flags:
        if not len(self):
            return np.zeros(len(slots), np.bool_)
        found: Flags = self.slots.take(self.slots.searchsorted(slots), mode="clip") == slots
        return found

    def factors_at(self, slots: Integers, default: float) -> Floats:
        if not len(self):
            return np.full(len(slots), default)
        factors = self.factors.take(self.slots.searchsorted(slots), mode="clip")
        return np.where(self.holds(slots), factors, default)

    def has_members_of(self, other: "Basket") -> bool:
        """Tell whether the two have the very same members."""
        return self.slots is other.slots or np.array_equal(self.slots, other.slots)

    def where(self, kept: Flags) -> "Basket":
        return self if kept.all() else Basket(self.slots[kept], self.factors[kept])

    def within(self, other: "Basket") -> "Basket":
        return self if self.has_members_of(other) else self.where(other.holds(self.slots))

    def without(self, slots: Collection[int]) -> "Basket":
        return self.where(~np.isin(self.slots, list(slots))) if slots else self

    def scaled(self, by: Floats | float) -> "Basket":
        return Basket(self.slots, self.factors * by)

    def updated(self, factors: Mapping[int, float]) -> "Basket":
        """Return the basket with these factors, on present members and on new ones."""
        if not factors:
            return self
        given = Basket.of(factors)
        slots = self.slots if self.holds(given.slots).all() else np.union1d(self.slots, given.slots)
        merged = self.factors_at(slots, 0.0)
        merged[slots.searchsorted(given.slots)] = given.factors
        return Basket(slots, merged)
