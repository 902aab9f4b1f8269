"""Keeps every index and portfolio current."""

import numpy as np

from closebell.messages.base import Input
from closebell.messages.inputs.events import Ipo
from closebell.messages.inputs.indexes import DEFAULT_RULE, Index, Portfolio, Retire
from closebell.messages.inputs.prices import Fx
from closebell.processors.arrays import Floats
from closebell.processors.companies.companies import Companies
from closebell.processors.context import Closing, Context
from closebell.processors.indexes.checks import Checks
from closebell.processors.indexes.composition import Composition
from closebell.processors.indexes.event_adjustments import EventAdjuster
from closebell.processors.indexes.limits.limit_monitor import LimitMonitor
from closebell.processors.indexes.membership import Membership
from closebell.processors.indexes.outputs import IndexOutputs
from closebell.processors.indexes.portfolios import Portfolios
from closebell.processors.indexes.reviews.capped import CappedIndexes
from closebell.processors.indexes.reviews.concentration import Concentration
from closebell.processors.indexes.reviews.exposure import ExposureIndexes
from closebell.processors.indexes.reviews.market_cap import MarketCapIndexes, SizeSegmentIndexes
from closebell.processors.indexes.reviews.rebalancing import Rebalancer
from closebell.processors.indexes.state import IndexesState, IndexState
from closebell.processors.indexes.valuation import Valuer
from closebell.processors.processor import Processor
from closebell.processors.securities.changes import Change, PriceMoves
from closebell.processors.securities.master import SecurityMaster
from closebell.processors.universe.universe import Universe

__all__ = ["Indexes", "IndexesState"]

#: The fields of `index` that decide its members.
_SUBSTANCE = ("securities", "countries", "sectors", "target", "companies")


class Indexes(Processor):
    def __init__(
        self,
        context: Context,
        state: IndexesState,
        master: SecurityMaster,
        companies: Companies,
        universe: Universe,
    ) -> None:
        self._context = context
        self._state = state
        self._books = state.books
        self._master = master
        self._valuer = valuer = Valuer(master)
        self._outputs = outputs = IndexOutputs(context, valuer)
        self._membership = membership = Membership(context, state, master)
        self._checks = Checks(state, master, companies, membership)
        self._adjuster = EventAdjuster(context, state, master, valuer)
        self._monitor = monitor = LimitMonitor(context, state, master, valuer, outputs)
        rebalancer = Rebalancer(context, state, valuer, outputs)
        self._concentration = Concentration(context, state, master, membership, valuer, rebalancer)
        self._market_cap = MarketCapIndexes(master, membership, rebalancer)
        self._size_segment = SizeSegmentIndexes(master, universe, rebalancer)
        self._capped = CappedIndexes(valuer, rebalancer, self._concentration, monitor)
        self._exposure = ExposureIndexes(context, master, companies, rebalancer)
        self._portfolios = Portfolios(master, membership, valuer, rebalancer, monitor)
        self._unopened = self._find_unopened()
        #: True from when a close has calculated the levels until it publishes.
        self._has_levels = False
        #: What the close in progress has published, for the processors that publish after it.
        self._published: list[Composition] | None = None

    def compositions(self) -> list[Composition]:
        """Return every launched index and portfolio, parents before their children."""
        if self._published is not None:
            return self._published
        return [self._composition(book) for book in self._books.values() if book.launched]

    def open_alerts(self) -> dict[str, str]:
        """Return `warning` or `breached` for each index that is one or the other."""
        return {book.index: book.alert for book in self._books.values() if book.alert}

    def check(self, message: Input, change: Change) -> None:
        match message:
            case Index():
                self._checks.index(message)
            case Portfolio():
                self._checks.portfolio(message)
            case Retire():
                self._checks.retire(message)
            case Ipo():
                self._checks.ipo(message)

    def apply(self, message: Input, change: Change) -> None:
        self._published = None
        match message:
            case Index():
                self._define(message.model_copy(update={"id": None, "date": None, "meta": None}))
            case Portfolio():
                book = self._books.setdefault(message.portfolio, IndexState(message.portfolio))
                self._portfolios.restate(book, message)
                self._monitor.note_holdings(book)
                self._unopened = self._find_unopened()
            case Retire():
                book = self._books[message.index]
                if self._has_levels and book.launched:
                    standing = self._monitor.measure(book) if book.rule else None
                    self._outputs.close(book, self._valuer.shares_of_assets(book), standing)
                self._end(book, f"{book.index} is retired.")
            case Fx():
                self._monitor.note_rates()
            case _ if change.before or change.after:
                for book in self._adjuster.follow(message, change):
                    self._monitor.note_holdings(book)
                    if book.fund and not book.launched:
                        self._unopened = self._find_unopened()

    def prices_moved(self, moves: PriceMoves) -> None:
        self._published = None
        self._monitor.note_prices(moves.slots)

    def after_input(self) -> None:
        self._published = None
        if self._unopened:
            self._unopened = [
                book for book in self._unopened if not self._portfolios.open_early(book)
            ]
        self._monitor.after_input()

    def calculate_close(self, closing: Closing) -> None:
        dividends = self._dollar_dividends()
        for book in self._books.values():
            if book.launched:
                paid = 0.0
                if dividends is not None:
                    paid = float((self._valuer.units(book) * dividends[book.basket.slots]).sum())
                book.levels.calculate_close(self._valuer.worth(book), paid)
        self._state.dividends.clear()
        self._has_levels = True

    def review(self, closing: Closing) -> None:
        self._master.adopt_deferred_groups(closing.next_day)
        self._forget_traded_spin_offs()
        removed: dict[str, list[int]] = {}
        for book in self._books.values():
            removed[book.index] = removed[book.parent] if book.parent else []
            match book.method:
                case "market_cap":
                    removed[book.index] = self._market_cap.review(book, closing)
                case "size_segment":
                    self._size_segment.review(book, closing)
                case "capped":
                    self._capped.review(book, closing)
                case "exposure":
                    self._exposure.review(book, closing, removed[book.index])
                case _:
                    self._portfolios.review(book, closing)
        self._membership.announce_missing()

    def publish(self, closing: Closing) -> None:
        published = []
        for book in self._books.values():
            self._monitor.note_close(book)
            if book.launched:
                published.append(composition := self._composition(book))
                book.levels.open(self._valuer.worth(book))
                self._outputs.close(book, composition.weights, self._monitor.at_close(book))
        self._discontinue(closing)
        self._published, self._has_levels = published, False
        self._unopened = self._find_unopened()

    def _define(self, terms: Index) -> None:
        book = self._books.setdefault(terms.index, IndexState(terms.index))
        if book.terms is None or _substance(book.terms) != _substance(terms):
            book.amended = book.launched is not None
            book.listed = list(dict.fromkeys(terms.securities or ()))
        book.terms = terms
        self._monitor.note_holdings(book)

    def _discontinue(self, closing: Closing) -> None:
        """End each capped index whose notice has run out, and all that is drawn from it."""
        for book in list(self._books.values()):
            if book.parent and book.parent not in self._books:
                self._end(book, f"{book.index} is discontinued with its parent {book.parent}.")
            elif self._concentration.is_discontinued(book, closing):
                self._end(book, f"{book.index} is discontinued, for too few group entities.")

    def _end(self, book: IndexState, text: str) -> None:
        del self._books[book.index]
        self._monitor.report_end(book)
        self._unopened = self._find_unopened()
        self._context.announce("retired", book.index, text)

    def _forget_traded_spin_offs(self) -> None:
        columns = self._master.columns
        self._state.untraded = {
            spin_off: parent
            for spin_off, parent in self._state.untraded.items()
            if columns.priced[spin_off] and columns.priced[parent] and not columns.price[spin_off]
        }

    def _find_unopened(self) -> list[IndexState]:
        """Return the portfolios that are not watched yet."""
        return [
            book
            for book in self._books.values()
            if book.fund and not book.launched and not len(book.basket)
        ]

    def _dollar_dividends(self) -> Floats | None:
        """Return the dividends since the last close by slot, or None if there were none."""
        if not (dividends := self._state.dividends):
            return None
        slots = np.fromiter(dividends, np.int64)
        by_slot = np.zeros(len(self._master.columns.price))
        by_slot[slots] = np.fromiter(dividends.values(), float) * self._master.dollar_rates(slots)
        return by_slot

    def _composition(self, book: IndexState) -> Composition:
        return Composition(
            index=book.index,
            slots=book.basket.slots,
            units=self._valuer.units(book),
            weights=self._valuer.shares_of_assets(book),
            level=book.levels.price,
            is_portfolio=book.fund is not None,
            benchmark=book.benchmark if book.benchmark in self._books else None,
        )


def _substance(terms: Index) -> list[object]:
    """Return what decides an index's weights, whatever the order of its lists."""
    values = [terms.rule or DEFAULT_RULE, *(getattr(terms, field) for field in _SUBSTANCE)]
    return [set(value) if isinstance(value, list) else value for value in values]
