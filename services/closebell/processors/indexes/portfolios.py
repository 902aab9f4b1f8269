"""Keeps users' own funds valued."""

from closebell.messages.inputs.indexes import Portfolio
from closebell.processors.context import Closing
from closebell.processors.indexes.basket import Basket
from closebell.processors.indexes.limits.limit_monitor import LimitMonitor
from closebell.processors.indexes.membership import Membership
from closebell.processors.indexes.reviews.rebalancing import Rebalancer
from closebell.processors.indexes.state import Fund, IndexState
from closebell.processors.indexes.valuation import Valuer
from closebell.processors.securities.master import SecurityMaster


class Portfolios:
    def __init__(
        self,
        master: SecurityMaster,
        membership: Membership,
        valuer: Valuer,
        rebalancer: Rebalancer,
        monitor: LimitMonitor,
    ) -> None:
        self._master = master
        self._membership = membership
        self._valuer = valuer
        self._rebalancer = rebalancer
        self._monitor = monitor
        #: By portfolio: a holding last found to have no value, which is the first to look at again.
        self._holding_up: dict[str, str] = {}

    def restate(self, book: IndexState, terms: Portfolio) -> None:
        """Replace a fund's holdings and cash at the held prices, which keeps its level."""
        before = self._valuer.worth(book)
        cash = {terms.currency: terms.cash} if terms.cash else {}
        book.fund = Fund(terms.name, terms.rule, terms.benchmark, cash, dict(terms.holdings))
        book.basket = Basket()
        if book.launched:
            self._admit(book, book.fund)
            book.levels.link(before, self._valuer.worth(book))

    def open_early(self, book: IndexState) -> bool:
        """Start to watch a fund before its first close, if all of it has a value. Tell if so.

        Until then, the holdings that had a price would seem to be the whole fund.
        """
        fund = book.fund
        assert fund is not None
        suspect = self._holding_up.get(book.index)
        if suspect in fund.unvalued and not self._is_valued(suspect):
            return False
        for security in reversed(fund.unvalued):
            if not self._is_valued(security):
                self._holding_up[book.index] = security
                return False
        if self._unrated_currency(fund):
            return False
        self._admit(book, fund)
        return True

    def review(self, book: IndexState, closing: Closing) -> None:
        fund = book.fund
        assert fund is not None
        if not book.launched:
            for security, shares in self._valuer.by_security(
                book.basket, book.basket.factors
            ).items():
                fund.unvalued[security] = fund.unvalued.get(security, 0.0) + shares
            book.basket = Basket()
            if currency := self._unrated_currency(fund):
                self._rebalancer.delay(book, f"its cash needs an exchange rate for {currency}")
                return
            book.launched, book.delayed = closing.day, False
        self._admit(book, fund)
        self._membership.note_missing(book, fund.unvalued)
        self._monitor.report_close(book, self._monitor.measure(book))

    def _admit(self, book: IndexState, fund: Fund) -> None:
        """Move into the basket each holding that has a price and an exchange rate."""
        admitted = {}
        for security in [name for name in fund.unvalued if self._is_valued(name)]:
            slot = self._master.slots[security]
            admitted[slot] = fund.unvalued.pop(security) + (book.basket.factor_of(slot) or 0.0)
        book.basket = book.basket.updated(admitted)
        self._monitor.note_holdings(book)

    def _is_valued(self, security: str) -> bool:
        quote = self._master.quote(security)
        if quote is None or quote.price is None:
            return False
        return self._master.rates.dollars(quote.listing.currency) is not None

    def _unrated_currency(self, fund: Fund) -> str | None:
        return next((code for code in fund.cash if self._master.rates.dollars(code) is None), None)
