"""What every kind of index does alike: its review calendar, and putting new weights in place."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from math import isclose

from closebell.methodology.calendar import month_end, months_later
from closebell.processors.context import MOST_LISTED, Closing, Context, some_of
from closebell.processors.indexes.basket import Basket
from closebell.processors.indexes.levels import FIRST_LEVEL, Levels
from closebell.processors.indexes.outputs import IndexOutputs
from closebell.processors.indexes.state import Holder, IndexesState, IndexState, ProForma
from closebell.processors.indexes.valuation import Valuer
from closebell.processors.securities.master import SecurityMaster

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
        self,
        context: Context,
        state: IndexesState,
        master: SecurityMaster,
        valuer: Valuer,
        outputs: IndexOutputs,
    ) -> None:
        self._context = context
        self._state = state
        self._master = master
        self._valuer = valuer
        self._outputs = outputs
        #: By index: its next review, with all that its dates were worked out from.
        self._next_reviews: dict[str, tuple[object, Review]] = {}

    @property
    def has_untraded(self) -> bool:
        """Whether any spin-off is held at zero until it trades."""
        return bool(self._state.untraded)

    def parent_of(self, index: IndexState) -> IndexState:
        assert index.parent is not None
        return self._state.index(index.parent)

    def review_in(self, index: IndexState, month: date) -> Review:
        """Return the dates of a review. Those that an index or an ancestor was given come first."""
        calendar, key = self._context.rules.calendar, month.isoformat()[:7]
        given = [
            dates
            for ancestor in self._state.lineage(index)
            if (dates := (ancestor.terms.review_dates or {}).get(key))
        ]
        moved = next((dates.effective for dates in given if dates.effective), None)
        effective = moved or calendar.last_business_day(month.year, month.month)
        own = (index.terms.review_dates or {}).get(key)
        announcement = (own and own.announcement) or calendar.shift(
            effective, -_timetable(index)[1]
        )
        return Review(month, announcement, effective, moved or month_end(month.year, month.month))

    def next_review(self, index: IndexState) -> Review:
        assert index.next_review is not None
        terms = [ancestor.terms for ancestor in self._state.lineage(index)]
        basis = index.next_review, self._context.rules, terms
        known = self._next_reviews.get(index.name)
        if known is None or known[0] != basis:
            known = self._next_reviews[index.name] = basis, self.review_in(index, index.next_review)
        return known[1]

    def first_review_from(self, index: IndexState, day: date, after: date | None = None) -> Review:
        """Return the first review whose last day is `day` or later, in a month after `after`."""
        month = after or months_later(day.replace(day=1), -12)
        while True:
            month = months_later(month, 1)
            if month.month in _timetable(index)[0]:
                review = self.review_in(index, month)
                if review.last_day >= day:
                    return review

    def pass_review(self, index: IndexState, closing: Closing) -> None:
        index.pro_forma = None
        index.next_review = self.first_review_from(index, closing.next_day, index.next_review).month

    def announced(self, index: IndexState) -> Basket | None:
        """Return the pro forma's basket, unless a change that it awaited has come out otherwise."""
        if index.pro_forma is None:
            return None
        basket, factors = index.pro_forma.basket, {}
        for name, awaited in index.pro_forma.awaited.items():
            listing = self._master.listing(name)
            if not isclose(listing.float_shares if listing else 0.0, awaited.float_shares):
                return None
            if listing:
                factors[self._master.slots[name]] = awaited.factor
        unheld = [slot for slot, factor in factors.items() if not factor]
        return self.with_spin_offs(basket.updated(factors).without(unheld)) if factors else basket

    def without_suspended_additions(self, index: IndexState, basket: Basket) -> Basket:
        if not self._master.suspended:
            return basket
        return basket.where(
            ~self._master.are_suspended(basket.slots) | index.basket.holds(basket.slots)
        )

    def suspended_in(self, basket: Basket) -> list[int]:
        slots: list[int] = basket.slots[self._master.are_suspended(basket.slots)].tolist()
        return slots

    def enact(
        self, index: IndexState, basket: Basket, parent: Basket, reason: str, closing: Closing
    ) -> None:
        """Make `basket` the index as of this close. The first is its launch."""
        basket = self.with_spin_offs(basket)
        reason = reason if index.launched else "launch"
        self._outputs.rebalance(index, basket, parent, "effective", reason, closing.day)
        index.basket, index.amended = basket, False
        if not index.launched:
            index.launched, index.delayed = closing.day, False
            index.levels = self._first_levels(index)
            self.pass_review(index, closing)

    def announce(self, index: IndexState, basket: Basket, parent: Basket, effective: date) -> None:
        basket = self.with_spin_offs(basket)
        index.pro_forma = ProForma(basket, effective, suspended=self.suspended_in(basket))
        self._outputs.rebalance(index, basket, parent, "pro_forma", "review", effective)

    def withdraw(self, index: IndexState, parent: Basket) -> None:
        if old := index.pro_forma:
            self._outputs.rebalance(index, old.basket, parent, "withdrawn", "review", old.effective)
            index.pro_forma = None

    def delay(self, holder: Holder, cause: str) -> None:
        """Say, once, why an index or a portfolio cannot launch yet."""
        if not holder.delayed:
            holder.delayed = True
            self._context.announce(
                "launch_delayed",
                holder.name,
                f"{holder.name} has not launched: {cause}. It will at the first close that allows.",
            )

    def compare_start(self, index: IndexState, wanted: Collection[str], basket: Basket) -> None:
        """Announce it if an index is to launch with other members than it was given."""
        held = self._valuer.constituents(basket).securities
        left_out, added = sorted({*wanted} - {*held}), sorted({*held} - {*wanted})
        parts = [
            f"{how} {some_of(names)}"
            for how, names in (("without", left_out), ("with", added))
            if names
        ]
        if parts:
            self._context.announce(
                "start_differs",
                index.name,
                f"{index.name} launches {', and '.join(parts)}: its start does not match the "
                "securities that its method covers. Check the names, and the parent or the market.",
                left_out=left_out[:MOST_LISTED],
                added=added[:MOST_LISTED],
            )

    def with_spin_offs(self, basket: Basket) -> Basket:
        return self._state.with_spin_offs(basket)

    def worth_the_same(self, basket: Basket, parent: Basket) -> Basket:
        """Scale factors so that each is the member's weight over its weight in the parent."""
        value = float(self._valuer.values(basket).sum())
        return basket.scaled(float(self._valuer.values(parent).sum()) / value) if value else basket

    def _first_levels(self, index: IndexState) -> Levels:
        terms, rate = index.terms, self._master.rates.dollars(index.currency)
        assert rate is not None
        price = terms.base_level or FIRST_LEVEL
        total = terms.base_total_return_level or price
        net = terms.base_net_return_level or total
        return Levels(price, total, after_tax=net / total, rate=rate)


def _timetable(index: IndexState) -> tuple[tuple[int, ...], int]:
    return _SEMI_ANNUAL if index.method == "exposure" else _QUARTERLY
