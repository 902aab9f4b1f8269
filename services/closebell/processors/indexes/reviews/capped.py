"""Launches, reviews and rebalances capped indexes (10/40 3.3)."""

from closebell.methodology.capping.rules import RULES
from closebell.methodology.capping.weighting import constraint_factors
from closebell.processors.context import Closing
from closebell.processors.indexes.basket import Basket
from closebell.processors.indexes.limits.limit_monitor import LimitMonitor
from closebell.processors.indexes.reviews.concentration import Concentration
from closebell.processors.indexes.reviews.rebalancing import Rebalancer, Review
from closebell.processors.indexes.state import IndexState
from closebell.processors.indexes.valuation import Valuer


class CappedIndexes:
    def __init__(
        self,
        valuer: Valuer,
        rebalancer: Rebalancer,
        concentration: Concentration,
        monitor: LimitMonitor,
    ) -> None:
        self._valuer = valuer
        self._rebalancer = rebalancer
        self._concentration = concentration
        self._monitor = monitor

    def review(self, book: IndexState, closing: Closing) -> None:
        """Leave the index within its limits, by at most one rebalance."""
        rebalancer = self._rebalancer
        parent = rebalancer.parent_of(book).basket
        if not book.launched and not len(parent):
            rebalancer.delay(book, f"its parent {book.parent} has no members")
            return
        source = self._concentration.review(book, parent, closing)
        if not book.launched:
            rebalancer.enact(book, self._capped(book, source), source, "launch", closing)
            self._monitor.report_close(book, self._monitor.measure(book))
            return

        if book.amended:
            rebalancer.withdraw(book, source)
        review = rebalancer.next_review(book)
        if review.is_due(closing):
            reviewed = self._pro_forma(book, review, source)
            self._rebalance(book, source, closing, (reviewed, "review"))
            rebalancer.pass_review(book, closing)
            return
        self._rebalance(book, source, closing, self._from_parent(book, source))
        if review.is_announced(closing):
            coming = rebalancer.review_source(book, review, closing)
            self._pro_forma(book, review, self._concentration.topped_up(book, coming))
        else:
            rebalancer.withdraw(book, source)

    def _from_parent(self, book: IndexState, source: Basket) -> tuple[Basket, str] | None:
        """Start again from the parent for a new rule or a newly eligible security (3.3.4)."""
        if book.amended:
            return self._capped(book, source), "review"
        return (self._capped(book, source), "addition") if _lacks_any(book.basket, source) else None

    def _rebalance(
        self, book: IndexState, source: Basket, closing: Closing, planned: tuple[Basket, str] | None
    ) -> None:
        """Put `planned` in place or, in a breach, cap the present weights (3.3.2, 3.3.3)."""
        monitor = self._monitor
        if planned is None:
            book.basket = book.basket.within(source)
        standing = monitor.measure(book)
        if standing.breaches:
            monitor.report_close(book, standing)
            capped = self._capped(book, book.basket) if planned is None else book.basket
            if capped is not book.basket:
                planned = self._rebalancer.worth_the_same(capped, source), "breach"
        if planned:
            self._rebalancer.enact(book, planned[0], source, planned[1], closing)
        if standing.breaches:
            monitor.report_rebalance(book)
        else:
            monitor.report_close(book, monitor.measure(book) if planned else standing)

    def _pro_forma(self, book: IndexState, review: Review, source: Basket) -> Basket:
        """Return the review's result, announced anew if what was announced cannot stand (3.3.1)."""
        if announced := book.pro_forma:
            basket = announced.basket = announced.basket.within(source)
            standing = self._valuer.standing(book, basket, self._valuer.weights(basket))
            is_moved = announced.effective != review.effective
            if not (standing.breaches or is_moved or _lacks_any(basket, source)):
                return basket
            self._rebalancer.withdraw(book, source)
        basket = self._capped(book, source)
        self._rebalancer.announce(book, basket, source, review.effective)
        return basket

    def _capped(self, book: IndexState, basket: Basket) -> Basket:
        """Return `basket` brought within the targets, or itself if it is within them."""
        assert book.rule is not None
        groups = self._valuer.constituents(basket).groups
        weights = groups.sums(self._valuer.weights(basket))
        factors = constraint_factors(weights, groups.names, RULES[book.rule])
        return basket if (factors == 1).all() else basket.scaled(factors[groups.codes])


def _lacks_any(basket: Basket, source: Basket) -> bool:
    return not (basket.has_members_of(source) or basket.holds(source.slots).all())
