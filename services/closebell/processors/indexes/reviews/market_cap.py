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

    def review(self, book: IndexState, closing: Closing) -> list[int]:
        """Bring the members into line with the terms. Return the slots that new terms removed."""
        rebalancer, before, was_amended = self._rebalancer, book.basket, book.amended
        is_review = book.launched is not None and rebalancer.next_review(book).is_due(closing)
        if is_review:
            rebalancer.pass_review(book, closing)
            if not book.definition.securities:
                book.listed = []
        basket = self._members(book)
        if not book.launched and not len(basket):
            rebalancer.delay(book, "none of its securities has a price and an exchange rate")
        elif basket.has_members_of(before):
            book.amended = False
        elif is_review or was_amended:
            rebalancer.enact(book, basket, _NO_PARENT, "review", closing)
        elif before.holds(basket.slots).all():
            book.basket = basket
        else:
            rebalancer.enact(book, basket, _NO_PARENT, "addition", closing)
        removed: list[int] = []
        if was_amended:
            removed = before.slots[~basket.holds(before.slots)].tolist()
        return removed

    def _members(self, book: IndexState) -> Basket:
        master = self._master
        slots, undefined = self._membership.covered(book)
        self._membership.note_missing(book, undefined)
        is_member = master.values(slots) > 0
        if not is_member.all():
            is_valued = self._membership.are_valued(slots)
            unvalued = (master.listing_at(slot).security for slot in slots[~is_valued].tolist())
            self._membership.note_missing(book, unvalued)
            is_member |= book.basket.holds(slots)
            slots = slots[is_member]
        return self._rebalancer.with_spin_offs(Basket(slots, np.ones(len(slots))))


class SizeSegmentIndexes:
    def __init__(self, master: SecurityMaster, universe: Universe, rebalancer: Rebalancer) -> None:
        self._master = master
        self._universe = universe
        self._rebalancer = rebalancer

    def review(self, book: IndexState, closing: Closing) -> None:
        """Publish what the universe has selected for the index, and what it has announced."""
        rebalancer = self._rebalancer
        if selection := self._universe.selection(book.index):
            reason = "addition" if selection.reason == "addition" else "review"
            rebalancer.enact(book, self._members(selection), _NO_PARENT, reason, closing)
            if reason == "review":
                book.pro_forma = None
        if not book.launched:
            rebalancer.delay(book, "its markets have no securities to select from")
        elif coming := self._universe.pro_forma(book.index):
            basket, old = self._members(coming), book.pro_forma
            if not (old and old.effective == coming.effective and _agree(old.basket, basket)):
                rebalancer.withdraw(book, _NO_PARENT)
                rebalancer.announce(book, basket, _NO_PARENT, coming.effective)
        else:
            rebalancer.withdraw(book, _NO_PARENT)

    def _members(self, selection: Selection) -> Basket:
        slots = self._master.slots
        basket = Basket.of(
            {slots[name]: factor for name, factor in selection.factors.items() if name in slots}
        )
        basket = basket.where(basket.factors * self._master.values(basket.slots) > 0)
        return self._rebalancer.with_spin_offs(basket)


def _agree(one: Basket, other: Basket) -> bool:
    return one.has_members_of(other) and np.allclose(one.factors, other.factors, rtol=1e-9, atol=0)
