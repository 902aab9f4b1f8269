"""Keeps the members of `market_cap` and `size_segment` indexes current."""

import numpy as np

from closebell.processors.context import Closing
from closebell.processors.indexes.basket import Basket
from closebell.processors.indexes.membership import Membership
from closebell.processors.indexes.reviews.rebalancing import Rebalancer
from closebell.processors.indexes.state import IndexState
from closebell.processors.securities.master import SecurityMaster
from closebell.processors.universe.universe import Selection, Universe

_NO_PARENT = Basket()


class MarketCapIndexes:
    def __init__(
        self, master: SecurityMaster, membership: Membership, rebalancer: Rebalancer
    ) -> None:
        self._master = master
        self._membership = membership
        self._rebalancer = rebalancer

    def review(self, index: IndexState, closing: Closing) -> list[int]:
        """Bring the members into line with the terms. Return the slots that new terms removed."""
        rebalancer, before, was_amended = self._rebalancer, index.basket, index.amended
        is_review = index.launched is not None and rebalancer.next_review(index).is_due(closing)
        if is_review:
            rebalancer.pass_review(index, closing)
            if not index.terms.securities:
                index.listed = []
        basket = self._members(index)
        if not index.launched and not len(basket):
            rebalancer.delay(index, "none of its securities has a price and an exchange rate")
        elif basket.has_members_of(before):
            index.amended = False
            if (basket.factors != before.factors).any():  # A spin-off, held in part, has traded.
                index.basket = basket
        elif is_review or was_amended:
            rebalancer.enact(index, basket, _NO_PARENT, "review", closing)
        elif before.holds(basket.slots).all():
            index.basket = basket
        else:
            rebalancer.enact(index, basket, _NO_PARENT, "addition", closing)
        removed: list[int] = []
        if was_amended:
            removed = before.slots[~basket.holds(before.slots)].tolist()
        return removed

    def _members(self, index: IndexState) -> Basket:
        master = self._master
        slots, undefined = self._membership.covered(index)
        self._membership.note_missing(index, undefined)
        is_member = master.values(slots) > 0
        if not is_member.all():
            is_valued = self._membership.are_valued(slots)
            unvalued = (master.listing_at(slot).security for slot in slots[~is_valued].tolist())
            self._membership.note_missing(index, unvalued)
            is_member |= index.basket.holds(slots)
            slots = slots[is_member]
        return self._rebalancer.with_spin_offs(Basket(slots, np.ones(len(slots))))


class SizeSegmentIndexes:
    def __init__(self, master: SecurityMaster, universe: Universe, rebalancer: Rebalancer) -> None:
        self._master = master
        self._universe = universe
        self._rebalancer = rebalancer

    def review(self, index: IndexState, closing: Closing) -> None:
        """Publish what the universe has selected for the index, and what it has announced."""
        rebalancer = self._rebalancer
        if selection := self._universe.selection(index.name):
            reason = "addition" if selection.reason == "addition" else "review"
            rebalancer.enact(index, self._members(selection), _NO_PARENT, reason, closing)
            if reason == "review":
                index.pro_forma = None
        if not index.launched:
            rebalancer.delay(index, "its markets have no securities to select from")
        elif coming := self._universe.pro_forma(index.name):
            basket, old = self._members(coming), index.pro_forma
            if not (old and old.effective == coming.effective and _agree(old.basket, basket)):
                rebalancer.withdraw(index, _NO_PARENT)
                rebalancer.announce(index, basket, _NO_PARENT, coming.effective)
        else:
            rebalancer.withdraw(index, _NO_PARENT)

    def _members(self, selection: Selection) -> Basket:
        slots = self._master.slots
        basket = Basket.of(
            {slots[name]: factor for name, factor in selection.factors.items() if name in slots}
        )
        basket = basket.where(basket.factors * self._master.values(basket.slots) > 0)
        return self._rebalancer.with_spin_offs(basket)


def _agree(one: Basket, other: Basket) -> bool:
    return one.has_members_of(other) and np.allclose(one.factors, other.factors, rtol=1e-9, atol=0)
