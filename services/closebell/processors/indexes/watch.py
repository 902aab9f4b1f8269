"""Watches the limits of capped indexes and portfolios, and publishes breach alerts."""

from math import inf

import numpy as np

from closebell.methodology.capping.rules import RULES
from closebell.methodology.capping.standing import Standing
from closebell.processors.arrays import Integers, no_integers
from closebell.processors.context import Context
from closebell.processors.indexes.book import Alert, Book, IndexesState
from closebell.processors.indexes.bulletin import Bulletin
from closebell.processors.indexes.screen import Row, Screen
from closebell.processors.indexes.valuation import Valuer
from closebell.processors.market.market import Market

#: During a day, an alert eases only once there is this much headroom beyond where it was raised.
_EASING_MARGIN = 0.01


class Watch:
    """After each input, every watched book's alert is what measuring it again would give.

    So a watch built anew, which measures every book, publishes nothing that this one would not.
    """

    def __init__(
        self,
        context: Context,
        state: IndexesState,
        market: Market,
        valuer: Valuer,
        bulletin: Bulletin,
    ) -> None:
        self._context = context
        self._books = state.books
        self._market = market
        self._valuer = valuer
        self._bulletin = bulletin
        self._watched: list[Book] = []
        self._screen: Screen | None = None
        #: The market's revision and the warning headroom that the screen was made for.
        self._basis: tuple[int, float] | None = None
        self._moved: list[Integers] = []
        self._changed: set[str] = set()
        #: The books that the last close measured. Their rows start afresh, but their alerts stand.
        self._closed: set[str] = set()
        self._at_close: dict[str, Standing] = {}

    def note_prices(self, slots: Integers) -> None:
        self._moved.append(slots)

    def note_rates(self) -> None:
        self._moved.append(self._screen.held() if self._screen else no_integers())
        self._changed.update(book.index for book in self._watched if book.fund)

    def note_holdings(self, book: Book) -> None:
        if book.rule:
            self._changed.add(book.index)

    def note_close(self, book: Book) -> None:
        """Take a book as a close leaves it. If the close measured it, that need not be repeated."""
        if book.index in self._at_close:
            self._changed.discard(book.index)
            self._closed.add(book.index)
        else:
            self.note_holdings(book)

    def settle(self) -> None:
        """Measure the books that may have changed status, and say so if they have."""
        basis = (self._market.revision, self._context.rules.warning_headroom)
        is_new_setting = self._basis is None or basis[1] != self._basis[1]
        stale: list[int] = []
        is_as_closed = not (self._changed or self._moved) and basis == self._basis
        if self._changed or self._closed or basis != self._basis:
            all_stale = self._lay_out() or is_new_setting
            rows, noted = enumerate(self._watched), self._changed | self._closed
            stale = [row for row, book in rows if all_stale or book.index in noted]
            self._basis, self._changed, self._closed = basis, set(), set()
        moved, self._moved = self._moved, []
        self._at_close.clear()
        if (screen := self._screen) is None:
            return

        doubtful: list[int] = []
        if moved and len(stale) < len(self._watched):
            slots = screen.held(moved[0] if len(moved) == 1 else np.unique(np.concatenate(moved)))
            if len(slots):
                doubtful = screen.move(slots, self._market.dollar_prices(slots))
        for row in {*stale, *doubtful}:
            self._load(screen, row)
        if stale and not is_as_closed:
            doubtful += stale if is_new_setting else screen.in_doubt(np.array(stale))
        for row in sorted(set(doubtful)):
            book = self._watched[row]
            self._update(book, self.measure(book), at_close=False)
            screen.set_band(row, self._band(book.alert))

    def measure(self, book: Book) -> Standing:
        return self._valuer.standing(book, book.basket, self._valuer.shares_of_assets(book))

    def at_close(self, book: Book) -> Standing | None:
        """Return where a book stands after the close in progress, if it has a rule."""
        return self._at_close.get(book.index)

    def report_close(self, book: Book, standing: Standing) -> None:
        """Publish a breach at closing prices, or any other change of status."""
        self._at_close[book.index] = standing
        if standing.breaches:
            book.alert = "breached"
            self._bulletin.alert(book, "breached", standing, at_close=True)
        else:
            self._update(book, standing, at_close=True)

    def report_rebalance(self, book: Book) -> None:
        """Publish the end of a breach, unless the index has too few groups to comply."""
        standing = self._at_close[book.index] = self.measure(book)
        if not standing.breaches:
            book.alert = None
            self._bulletin.alert(book, "rebalanced", standing, at_close=True)
            self._update(book, standing, at_close=True)

    def report_end(self, book: Book) -> None:
        """Clear the alert of a book that is no more, so that nobody is left waiting on it."""
        self.note_holdings(book)
        if book.alert:
            self._bulletin.alert(book, "cleared", Standing((), (), None), at_close=False)

    def _update(self, book: Book, standing: Standing, *, at_close: bool) -> None:
        rise = standing.headroom.rise if standing.headroom else inf
        alert: Alert | None
        if standing.breaches:
            alert = "breached"
        elif book.alert and not at_close and rise < self._band(book.alert)[1]:
            alert = book.alert
        else:
            alert = "warning" if rise < self._context.rules.warning_headroom else None
        if alert != book.alert:
            book.alert = alert
            self._bulletin.alert(book, alert or "cleared", standing, at_close=at_close)

    def _load(self, screen: Screen, row: int) -> None:
        book, valuer = self._watched[row], self._valuer
        prices = self._market.dollar_prices(book.basket.slots)
        screen.load(row, valuer.units(book), prices, valuer.cash(book))
        screen.set_band(row, self._band(book.alert))

    def _band(self, alert: Alert | None) -> tuple[float, float]:
        """Return the range of headroom in which an alert stays as it is."""
        warning = self._context.rules.warning_headroom
        if alert == "breached":
            return -inf, _EASING_MARGIN
        return (0.0, warning + _EASING_MARGIN) if alert else (warning, inf)

    def _lay_out(self) -> bool:
        """Make a new screen if the watched books, their members or their groups have changed."""
        self._watched = [book for book in self._books.values() if _is_watched(book)]
        rows = [
            Row(book.basket.slots, self._valuer.roster(book.basket).groups, RULES[book.rule])
            for book in self._watched
            if book.rule
        ]
        old = self._screen.rows if self._screen else []
        if len(rows) == len(old) and all(map(_is_same, rows, old)):
            return False
        self._screen = Screen(rows) if rows else None
        return True


def _is_watched(book: Book) -> bool:
    """A portfolio is watched before its first close too, once all that it holds has a price."""
    return bool(book.rule and (book.launched or (book.fund and len(book.basket))))


def _is_same(one: Row, other: Row) -> bool:
    return one.slots is other.slots and one.groups is other.groups and one.rule is other.rule
