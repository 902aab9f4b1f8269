"""Launches, reviews and rebalances capped indexes (10/40 3.3)."""

import numpy as np

from closebell.processors.context import Closing
from closebell.processors.indexes.basket import Basket
from closebell.processors.indexes.limits.limit_monitor import LimitMonitor
from closebell.processors.indexes.reviews.concentration import Concentration
from closebell.processors.indexes.reviews.rebalancing import Rebalancer, Review
from closebell.processors.indexes.state import IndexState
from closebell.processors.indexes.valuation import Valuer
from closebell.processors.securities.master import SecurityMaster


class CappedIndexes:
    def __init__(
        self,
        master: SecurityMaster,
        valuer: Valuer,
        rebalancer: Rebalancer,
        concentration: Concentration,
        monitor: LimitMonitor,
    ) -> None:
        self._master = master
        self._valuer = valuer
        self._rebalancer = rebalancer
        self._concentration = concentration
        self._monitor = monitor

    def review(self, index: IndexState, closing: Closing) -> Review | None:
        """Leave the index within its limits, by at most one rebalance.

        Return the coming review, if it should have a pro forma.
        """
        rebalancer = self._rebalancer
        parent = rebalancer.parent_of(index).basket
        if not index.launched and not len(parent):
            rebalancer.delay(index, f"its parent {index.parent} has no members")
            return None
        source = self._concentration.review(index, parent, closing)
        if not index.launched:
            rebalancer.enact(index, self._first(index, source), source, "launch", closing)
            self._monitor.report_close(index, self._monitor.measure(index))
            return None

        if index.amended:
            rebalancer.withdraw(index, source)
        review = rebalancer.next_review(index)
        if review.is_due(closing):
            reviewed = self._pro_forma(index, review, source)
            self._rebalance(index, source, closing, (reviewed, "review"))
            rebalancer.pass_review(index, closing)
            return None
        self._rebalance(index, source, closing, self._from_parent(index, source))
        if review.is_announced(closing):
            return review
        rebalancer.withdraw(index, source)
        return None

    def announce(self, index: IndexState, review: Review, parent: Basket) -> None:
        """See that the review has a pro forma that can stand, on `parent` as it will be."""
        self._pro_forma(index, review, self._concentration.topped_up(index, parent))

    def _first(self, index: IndexState, source: Basket) -> Basket:
        """Return the starting weights, capped only in a breach, or else the parent's, capped."""
        valuer, given = self._valuer, index.terms.start_weights
        if given is None:
            return self._capped(index, source)
        self._rebalancer.compare_start(index, given, source)
        parent = valuer.weights(source)
        start = np.array([given.get(name, 0.0) for name in valuer.constituents(source).securities])
        # A member with no starting weight has the parent's, and the others share what is left.
        is_given = (start > 0) & (parent > 0)
        if not is_given.any():
            return self._capped(index, source)
        factors, share = np.ones(len(source)), parent[is_given].sum() / start[is_given].sum()
        factors[is_given] = start[is_given] * share / parent[is_given]
        basket = source.scaled(factors)
        is_breach = valuer.standing(index, basket, valuer.weights(basket)).breaches
        return self._capped(index, basket) if is_breach else basket

    def _from_parent(self, index: IndexState, source: Basket) -> tuple[Basket, str] | None:
        """Start again from the parent for a new rule or a newly eligible security (3.3.4)."""
        if index.amended:
            return self._capped(index, source), "review"
        return (
            (self._capped(index, source), "addition") if _lacks_any(index.basket, source) else None
        )

    def _rebalance(
        self,
        index: IndexState,
        source: Basket,
        closing: Closing,
        planned: tuple[Basket, str] | None,
    ) -> None:
        """Put `planned` in place or, in a breach, cap the present weights (3.3.2, 3.3.3)."""
        monitor = self._monitor
        if planned is None:
            index.basket = index.basket.within(source)
            if monitor.needs_no_measure(index):
                return
        standing = monitor.measure(index)
        if standing.breaches:
            monitor.report_close(index, standing)
            capped = self._capped(index, index.basket) if planned is None else index.basket
            if capped is not index.basket:
                planned = self._rebalancer.worth_the_same(capped, source), "breach"
        if planned:
            self._rebalancer.enact(index, planned[0], source, planned[1], closing)
        if standing.breaches:
            monitor.report_rebalance(index)
        else:
            monitor.report_close(index, monitor.measure(index) if planned else standing)

    def _pro_forma(self, index: IndexState, review: Review, source: Basket) -> Basket:
        """Return the review's result, announced anew if what was announced cannot stand (3.3.1)."""
        rebalancer, announced = self._rebalancer, index.pro_forma
        if announced and (basket := rebalancer.announced(index)) is not None:
            announced.basket = announced.basket.within(source)
            basket = self._without_purchases(index, basket.within(source))
            standing = self._valuer.standing(index, basket, self._valuer.weights(basket))
            is_outdated = announced.effective != review.effective or (
                announced.suspended != rebalancer.suspended_in(basket)
            )
            if not (standing.breaches or is_outdated or _lacks_any(basket, source)):
                return basket
        rebalancer.withdraw(index, source)
        basket = self._capped(index, source)
        rebalancer.announce(index, basket, source, review.effective)
        return basket

    def _without_purchases(self, index: IndexState, basket: Basket) -> Basket:
        """Take off what a pro forma's drift has added to the weights of suspended members."""
        if not (is_suspended := self._master.are_suspended(basket.slots)).any():
            return basket
        weights = self._valuer.weights(basket)
        present = self._valuer.weights_in(index.basket, basket)
        is_bought = is_suspended & (weights > present)
        if not (is_bought.any() and (others := weights[~is_bought].sum())):
            return basket
        factors = np.full(len(basket), (1 - present[is_bought].sum()) / others)
        factors[is_bought] = present[is_bought] / weights[is_bought]
        return basket.scaled(factors)

    def _capped(self, index: IndexState, basket: Basket) -> Basket:
        """Return `basket` brought within the targets, or itself if it is within them."""
        assert index.limits is not None
        held = index.basket if index.launched else basket
        factors = self._valuer.capping_factors(basket, index.limits, held)
        return basket if (factors == 1).all() else basket.scaled(factors)


def _lacks_any(basket: Basket, source: Basket) -> bool:
    return not (basket.has_members_of(source) or basket.holds(source.slots).all())
