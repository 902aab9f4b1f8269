"""What every kind of index does alike: its review calendar, and putting new weights in place."""

from dataclasses import dataclass
from datetime import date

from closebell.methodology.calendar import month_end, months_later
from closebell.processors.context import Closing, Context
from closebell.processors.indexes.basket import Basket
from closebell.processors.indexes.outputs import IndexOutputs
from closebell.processors.indexes.state import IndexesState, IndexState, ProForma
from closebell.processors.indexes.valuation import Valuer

#: The months of the reviews, and how many business days ahead they are announced.
_QUARTERLY = ((2, 5, 8, 11), 5)  # 10/40 3.3.1
_SEMI_ANNUAL = ((5, 11), 9)  # Exposure Indexes 3.1


@dataclass(frozen=True)
class Review:
    month: date
    announcement: date
    effective: date
    #: It takes effect at the close whose next business day is after this one.
    last_day: date

    def is_announced(self, closing: Closing) -> bool:
        return closing.day >= self.announcement or self.is_due(closing)

    def is_due(self, closing: Closing) -> bool:
        return closing.next_day > self.last_day


class Rebalancer:
    def __init__(
        self, context: Context, state: IndexesState, valuer: Valuer, outputs: IndexOutputs
    ) -> None:
        self._context = context
        self._state = state
        self._valuer = valuer
        self._outputs = outputs
        #: By index: its next review, with all that its dates were worked out from.
        self._next_reviews: dict[str, tuple[object, Review]] = {}

    def parent_of(self, book: IndexState) -> IndexState:
        assert book.parent is not None
        return self._state.books[book.parent]

    def review_in(self, book: IndexState, month: date) -> Review:
        """Return the dates of a review. Those that an index or an ancestor was given come first."""
        calendar, key = self._context.rules.calendar, month.isoformat()[:7]
        given = [
            dates
            for ancestor in self._state.lineage(book)
            if (dates := (ancestor.definition.review_dates or {}).get(key))
        ]
        moved = next((dates.effective for dates in given if dates.effective), None)
        effective = moved or calendar.last_business_day(month.year, month.month)
        own = (book.definition.review_dates or {}).get(key)
        announcement = (own and own.announcement) or calendar.shift(effective, -_timetable(book)[1])
        return Review(month, announcement, effective, moved or month_end(month.year, month.month))

    def next_review(self, book: IndexState) -> Review:
        assert book.next_review is not None
        terms = [ancestor.terms for ancestor in self._state.lineage(book)]
        basis = book.next_review, self._context.rules, terms
        known = self._next_reviews.get(book.index)
        if known is None or known[0] != basis:
            known = self._next_reviews[book.index] = basis, self.review_in(book, book.next_review)
        return known[1]

    def first_review_from(self, book: IndexState, day: date, after: date | None = None) -> Review:
        """Return the first review whose last day is `day` or later, in a month after `after`."""
        month = after or months_later(day.replace(day=1), -12)
        while True:
            month = months_later(month, 1)
            if month.month in _timetable(book)[0]:
                review = self.review_in(book, month)
                if review.last_day >= day:
                    return review

    def pass_review(self, book: IndexState, closing: Closing) -> None:
        book.pro_forma = None
        book.next_review = self.first_review_from(book, closing.next_day, book.next_review).month

    def review_source(self, book: IndexState, review: Review, closing: Closing) -> Basket:
        """Return the parent as it will stand when the review takes effect."""
        parent = self.parent_of(book)
        coming = parent.pro_forma
        if coming and coming.effective <= review.effective and not review.is_due(closing):
            return coming.basket
        return parent.basket

    def enact(
        self, book: IndexState, basket: Basket, parent: Basket, reason: str, closing: Closing
    ) -> None:
        """Make `basket` the index as of this close. The first is its launch."""
        basket = self.with_spin_offs(basket)
        reason = reason if book.launched else "launch"
        self._outputs.rebalance(book, basket, parent, "effective", reason, closing.day)
        book.basket, book.amended = basket, False
        if not book.launched:
            book.launched, book.delayed = closing.day, False
            self.pass_review(book, closing)

    def announce(self, book: IndexState, basket: Basket, parent: Basket, effective: date) -> None:
        book.pro_forma = ProForma(self.with_spin_offs(basket), effective)
        self._outputs.rebalance(
            book, book.pro_forma.basket, parent, "pro_forma", "review", effective
        )

    def withdraw(self, book: IndexState, parent: Basket) -> None:
        if old := book.pro_forma:
            self._outputs.rebalance(book, old.basket, parent, "withdrawn", "review", old.effective)
            book.pro_forma = None

    def delay(self, book: IndexState, cause: str) -> None:
        """Say, once, why an index or a portfolio cannot launch yet."""
        if not book.delayed:
            book.delayed = True
            self._context.announce(
                "launch_delayed",
                book.index,
                f"{book.index} has not launched: {cause}. It will at the first close that allows.",
            )

    def with_spin_offs(self, basket: Basket) -> Basket:
        """Hold each spin-off that has not traded as its parent is held, whose price includes it."""
        for spin_off, parent in self._state.untraded.items():
            factor = basket.factor_of(parent)
            if factor != basket.factor_of(spin_off):
                basket = (
                    basket.updated({spin_off: factor}) if factor else basket.without([spin_off])
                )
        return basket

    def worth_the_same(self, basket: Basket, parent: Basket) -> Basket:
        """Scale factors so that each is the member's weight over its weight in the parent."""
        value = float(self._valuer.values(basket).sum())
        return basket.scaled(float(self._valuer.values(parent).sum()) / value) if value else basket


def _timetable(book: IndexState) -> tuple[tuple[int, ...], int]:
    return _SEMI_ANNUAL if book.method == "exposure" else _QUARTERLY
