"""Launches and reviews exposure indexes (Exposure Indexes 2 and 3)."""

from collections.abc import Collection

import numpy as np

from closebell.methodology.capping.holdings import numbered
from closebell.methodology.selection import FEWEST_PARENT_COMPANIES, fixed_number, ranked, selected
from closebell.processors.companies.companies import Companies
from closebell.processors.context import Closing, Context
from closebell.processors.indexes.basket import Basket
from closebell.processors.indexes.reviews.rebalancing import Rebalancer, Review
from closebell.processors.indexes.state import IndexState
from closebell.processors.securities.master import SecurityMaster


class _NoSelectionError(Exception):
    """The parent, as it stands, leaves nothing to select from."""


class ExposureIndexes:
    def __init__(
        self, context: Context, master: SecurityMaster, companies: Companies, rebalancer: Rebalancer
    ) -> None:
        self._context = context
        self._master = master
        self._companies = companies
        self._rebalancer = rebalancer

    def review(self, book: IndexState, closing: Closing, removed: Collection[int]) -> None:
        """Between reviews, follow only the parent's deletions: the slots `removed`."""
        rebalancer = self._rebalancer
        parent = rebalancer.parent_of(book).basket
        book.basket = book.basket.without(removed)
        try:
            if book.amended or not book.launched:
                self._construct(book, parent, closing)
            else:
                self._keep_calendar(book, rebalancer.next_review(book), closing)
        except _NoSelectionError as error:
            if not book.launched:
                rebalancer.delay(book, str(error))
                return
            if book.amended or rebalancer.next_review(book).is_due(closing):
                self._context.announce(
                    "review_skipped", book.index, f"{book.index} keeps its members: {error}."
                )
                book.amended = False
        if rebalancer.next_review(book).is_due(closing):
            rebalancer.pass_review(book, closing)

    def _construct(self, book: IndexState, parent: Basket, closing: Closing) -> None:
        book.companies = None
        self._rebalancer.withdraw(book, parent)
        self._rebalancer.enact(book, self._select(book, parent), parent, "review", closing)

    def _keep_calendar(self, book: IndexState, review: Review, closing: Closing) -> None:
        rebalancer = self._rebalancer
        source = rebalancer.review_source(book, review, closing)
        if book.pro_forma and book.pro_forma.effective != review.effective:
            rebalancer.withdraw(book, source)
        if book.pro_forma is None and review.is_announced(closing):
            rebalancer.announce(book, self._select(book, source), source, review.effective)
        if book.pro_forma and review.is_due(closing):
            rebalancer.enact(book, book.pro_forma.basket.within(source), source, "review", closing)

    def _select(self, book: IndexState, parent: Basket) -> Basket:
        """Choose companies by exposure, and weight by market value times exposure (2.2, 2.3)."""
        is_reweighted = self._rebalancer.parent_of(book).parent is not None
        unweighted = Basket(parent.slots, np.ones(len(parent))) if is_reweighted else parent
        values = unweighted.factors * self._master.values(parent.slots)
        eligible = unweighted.where(values > 0)
        names, codes = numbered(self._companies_in(eligible))
        if len(names) < FEWEST_PARENT_COMPANIES:
            raise _NoSelectionError(
                f"its parent {book.parent} has {len(names)} companies, and needs at least "
                f"{FEWEST_PARENT_COMPANIES}"
            )
        target = self._companies.target_named(book.definition.target or "")
        exposures = {name: self._companies.exposure_to(name, target or "") for name in names}
        if not any(exposure > 0 for exposure in exposures.values()):
            raise _NoSelectionError(f"no company of {book.parent} has revenue from {target}")

        sizes = dict(zip(names, np.bincount(codes, values[values > 0]).tolist(), strict=True))
        ranks = ranked(exposures, sizes)
        book.companies = (
            book.definition.companies
            or book.companies
            or fixed_number([exposures[name] for name in ranks], [sizes[name] for name in ranks])
        )
        exposed = {name: rank for name, rank in ranks.items() if exposures[name] > 0}
        chosen = selected(exposed, set(self._companies_in(book.basket)), book.companies)
        tilts = np.array([exposures[name] * (name in chosen) for name in names])[codes]
        return self._rebalancer.worth_the_same(eligible.scaled(tilts).where(tilts > 0), parent)

    def _companies_in(self, basket: Basket) -> list[str]:
        return [self._master.listing_at(slot).company for slot in basket.slots.tolist()]
