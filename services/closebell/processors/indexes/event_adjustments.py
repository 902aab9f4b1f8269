"""Applies a change in the market to every index and portfolio that it touches."""

from collections.abc import Mapping

from closebell.messages.base import Input
from closebell.messages.inputs import events
from closebell.processors.context import Context
from closebell.processors.indexes.holder_view import Held, HolderView, shares_behind
from closebell.processors.indexes.state import Fund, IndexesState, IndexState
from closebell.processors.indexes.valuation import Valuer
from closebell.processors.securities.changes import Change, Quote
from closebell.processors.securities.master import SecurityMaster


class EventAdjuster:
    def __init__(
        self, context: Context, state: IndexesState, master: SecurityMaster, valuer: Valuer
    ) -> None:
        self._clock = context.clock
        self._state = state
        self._master = master
        self._valuer = valuer

    def follow(self, message: Input, change: Change) -> list[IndexState]:
        """Follow a change that the market has made, and return the indexes that it moved."""
        event = HolderView(self._master, message, change)
        self._note_dividends(event)
        self._note_untraded(event)
        books = self._state.books.values()
        if isinstance(message, events.Ipo):
            for index in dict.fromkeys(message.indexes or ()):
                if message.security not in (listed := self._state.books[index].listed):
                    self._state.books[index].listed = [*listed, message.security]
        elif _differ(change, "country", "sector"):
            for book in books:
                _follow_list(book, event)
        if not (change.exchanges or change.price_factors or _changes_value(change)):
            return []
        for book in books:
            if book.pro_forma and (held := event.held_in(book.pro_forma.basket)):
                factors = self._new_factors(book, event, held)
                book.pro_forma.basket = event.replaced(book.pro_forma.basket, factors)
        return [book for book in books if self._follow_holdings(book, event)]

    def _follow_holdings(self, book: IndexState, event: HolderView) -> bool:
        fund, change = book.fund, event.change
        held = event.held_in(book.basket)
        if not held and not (fund and any(name in fund.unvalued for name in change.before)):
            return False
        others = self._valuer.worth(book, apart_from=event.old_slots.values())
        shares = held if fund else shares_behind(held, change.before)
        before = others + event.worth(shares, change.before)

        if fund:
            cash = self._valuer.cash(book)
            factors = new_shares = _follow_fund(fund, event, held)
            others += self._valuer.cash(book) - cash
        else:
            factors = self._new_factors(book, event, held)
            new_shares = shares_behind(factors, change.after)
        book.basket = event.replaced(book.basket, factors)

        if not self._catches_up(book, event):
            book.levels.link(before, others + event.worth(new_shares, change.after))
        elif not fund and not (event.is_rights_issue and self._has_variable_weighting(book)):
            book.levels.pay_in(event.paid_in(shares))
        return True

    def _new_factors(self, book: IndexState, event: HolderView, held: Held) -> Held:
        if self._has_variable_weighting(book):
            return event.variable_weighting_factors(held)
        return event.constraint_factors(held)

    def _has_variable_weighting(self, book: IndexState) -> bool:
        return any(ancestor.method == "exposure" for ancestor in self._state.lineage(book))

    def _catches_up(self, book: IndexState, event: HolderView) -> bool:
        """Tell whether a late event makes good a fall in price that the level has taken already.

        Any event does so until a close has published that fall. After that only a split does.
        """
        ex_date = event.message.date
        if not (event.change.already_priced and book.launched and ex_date):
            return False
        is_split = isinstance(event.message, events.Split)
        return book.launched < ex_date and (is_split or not self._was_published(event))

    def _was_published(self, event: HolderView) -> bool:
        ex_date, last_close = event.message.date, self._clock.last_close
        is_past = ex_date is not None and last_close is not None and ex_date <= last_close
        return event.change.already_priced and is_past

    def _note_dividends(self, event: HolderView) -> None:
        """Keep a dividend for the next close, since that is when its holders are known."""
        message, change, dividends = event.message, event.change, self._state.dividends
        for name, slot in event.old_slots.items():
            if isinstance(message, events.Dividend):
                if not change.price_factors or self._was_published(event):
                    dividends[slot] = dividends.get(slot, 0.0) + change.cash[name]
            elif name not in change.after:
                dividends.pop(slot, None)
            elif slot in dividends:
                dividends[slot] /= event.exchanged({name: 1.0})[name]

    def _note_untraded(self, event: HolderView) -> None:
        message, slots = event.message, self._master.slots
        if isinstance(message, events.SpinOff) and message.security in event.change.after:
            is_at_zero = event.change.after[message.security].price == 0
            if is_at_zero and event.can_weight(message.security):
                self._state.untraded[slots[message.security]] = slots[message.parent]


def _follow_fund(fund: Fund, event: HolderView, held: Held) -> Held:
    """Pay a fund what the event brings in, and return its new shares that have a value."""
    before = event.change.before
    unvalued = {name: fund.unvalued.pop(name) for name in before if name in fund.unvalued}
    for name, count in (*held.items(), *unvalued.items()):
        if proceeds := count * event.proceeds(name):
            currency = before[name].listing.currency
            fund.cash[currency] = fund.cash.get(currency, 0.0) + proceeds
    shares = event.exchanged(held)
    valued = {name: count for name, count in shares.items() if event.is_valued(name)}
    rest = [(name, count) for name, count in shares.items() if name not in valued]
    for name, count in (*rest, *event.exchanged(unvalued).items()):
        fund.unvalued[name] = fund.unvalued.get(name, 0.0) + count
    return valued


def _follow_list(book: IndexState, event: HolderView) -> None:
    """Keep the securities that belong to a `market_cap` index by name in step with an event."""
    if book.method != "market_cap":
        return
    change, terms = event.change, book.definition
    held = event.held_in(book.basket)
    members = [name for name in change.before if name in held or name in book.listed]
    if not members:
        return
    heirs = event.exchanged(dict.fromkeys(members, 1.0))
    if isinstance(event.message, events.Acquisition):
        heirs = {name: 1.0 for name in heirs if name in members}
    if terms.securities:
        staying = list(heirs)
    elif change.exchanges:
        staying = [name for name in heirs if name in book.listed or name not in members]
    else:
        staying = []
    book.listed = list(
        dict.fromkeys([name for name in book.listed if name not in members] + staying)
    )


def _changes_value(change: Change) -> bool:
    if _differ(change, "shares", "inclusion_factor", "currency"):
        return True
    return any(quote.price != change.after[name].price for name, quote in change.before.items())


def _differ(change: Change, *fields: str) -> bool:
    """Tell whether securities give way to others, or change in any of `fields`."""

    def described(quotes: Mapping[str, Quote]) -> dict[str, list[object]]:
        return {name: [getattr(quotes[name].listing, field) for field in fields] for name in quotes}

    return bool(change.before) and described(change.before) != described(change.after)
