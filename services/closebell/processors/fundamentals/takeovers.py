"""Acquisitions, mergers and spin-offs, which may change what a business is (4.4)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta

from closebell.messages.base import Input
from closebell.messages.inputs import events
from closebell.methodology.fundamentals.adjustments import Flow, is_large_loss, is_significant
from closebell.methodology.fundamentals.blanks import quotient
from closebell.processors.context import Context
from closebell.processors.fundamentals.accounts import Ledger
from closebell.processors.fundamentals.histories import Histories
from closebell.processors.fundamentals.profiles import ProfileBuilder
from closebell.processors.securities.changes import Change, Listing, Quote
from closebell.processors.securities.master import SecurityMaster

#: Tells where the reviews put a security: `standard`, `small` or `outside`. None with no review.
SizeSegment = Callable[[str], str | None]

_RANKS = {"outside": 0, "small": 1, "standard": 2}
# Long enough for the first quarterly review after an event.
_TIME_TO_MOVE_UP = timedelta(days=100)


@dataclass(frozen=True)
class PendingEstimate:
    """A significant acquisition, whose figures count if the acquirer moves up a size segment."""

    company: str
    #: Of the acquisition's adjustment.
    serial: int
    acquired: dict[Flow, float]
    rank: int
    until: date


class Takeovers:
    def __init__(
        self,
        context: Context,
        pending: list[PendingEstimate],
        ledger: Ledger,
        master: SecurityMaster,
        size_segment: SizeSegment,
        histories: Histories,
    ) -> None:
        self._context = context
        self._pending = pending
        self._ledger = ledger
        self._master = master
        self._size_segment = size_segment
        self._histories = histories
        self._ranks_before: dict[str, int | None] = {}

    def look_before(self, message: Input, change: Change) -> None:
        """Note the parties' size segments, which the event is about to take away."""
        if isinstance(message, events.Acquisition | events.Merger | events.Conversion):
            self._ranks_before = {party: self._rank([party]) for party in change.before}

    def apply(self, message: Input, change: Change) -> str | None:
        """Note an event between companies, and return the company that it adds to, if any."""
        match message:
            case events.Acquisition():
                return self._acquisition(message, change, message.acquirer, message.target)
            case events.Conversion() if message.into in change.before:
                return self._acquisition(message, change, message.into, message.security)
            case events.Merger():
                return self._merger(message, change)
            case events.SpinOff():
                company = change.before[message.parent].listing.company
                self._announce_if_significant(message, change, company, company)
        return None

    def review(self, day: date) -> list[str]:
        """Use the estimates of the acquirers that moved up, and return those companies."""
        moved, waiting = [], []
        for pending in self._pending:
            rank = self._rank(self._master.securities_of(pending.company))
            if rank is not None and rank > pending.rank:
                self._estimate(pending.company, pending.serial, pending.acquired)
                moved.append(pending.company)
            elif day < pending.until:
                waiting.append(pending)
        self._pending[:] = waiting
        return moved

    def _acquisition(self, event: Input, change: Change, buyer: str, target: str) -> str | None:
        listings = self._master.listings_of(buyer)
        acquirer = self._master.listing(buyer) or next(iter(listings), None)
        bought = change.before[target].listing
        if acquirer is None or acquirer.company == bought.company:
            return None
        company = acquirer.company
        significant = self._announce_if_significant(event, change, company, company)
        rank = self._ranks_before.get(acquirer.security) if significant else None
        self._absorb(event, change, acquirer, bought, rank=rank)
        return company

    def _merger(self, event: events.Merger, change: Change) -> str:
        merged = change.after[event.security].listing
        parties = [quote.listing for quote in change.before.values()]
        lead = max(
            parties,
            key=lambda party: (
                party.company == merged.company,
                party.security == merged.security,
                party.company in self._ledger.accounts,
                party.shares * event.terms[party.security],
            ),
        )
        is_new = lead.company != merged.company
        significant = self._announce_if_significant(event, change, lead.company, merged.company)
        if is_new and merged.company in self._ledger.accounts:
            return merged.company  # It has filed already, on its own share basis.
        if is_new and (accounts := self._ledger.accounts.get(lead.company)):
            formed = self._histories.day_of(event)
            self._ledger.accounts[merged.company] = replace(accounts, formed=formed)
        self._histories.succeed(event, lead, merged.security)
        self._histories.split(event, merged.security, event.terms[lead.security])
        rank = self._ranks_before.get(lead.security) if significant else None
        for party in parties:
            if party.company != lead.company:
                self._absorb(event, change, merged, party, rank=rank, is_new=is_new)
        return merged.company

    def _absorb(
        self,
        event: Input,
        change: Change,
        acquirer: Listing,
        target: Listing,
        *,
        rank: int | None,
        is_new: bool = False,
    ) -> None:
        """Note the shares issued for `target`, and its figures where they are to count.

        `rank` is the acquirer's size segment before a significant event.
        """
        ratio = sum(one.ratio for one in change.exchanges if one.old == target.security)
        quote = change.after.get(acquirer.security)
        is_last_class = not self._master.securities_of(target.company) and target.security == max(
            name for name, one in change.before.items() if one.listing.company == target.company
        )
        is_loss_maker = is_last_class and self._is_large_loss_maker(event, target)
        if not (ratio or is_loss_maker):
            return
        price = quote.price if quote else None
        serial = self._histories.capital(event, acquirer, ratio * target.shares, price)
        if not is_last_class:
            return
        currency = self._currency_of(acquirer, serial)
        acquired = ProfileBuilder(self._ledger, self._master, target).totals(currency)
        day = self._histories.day_of(event)
        if is_new or is_loss_maker:
            self._estimate(acquirer.company, serial, acquired)
        elif acquired and day and rank is not None and rank < _RANKS["standard"]:
            until = day + _TIME_TO_MOVE_UP
            self._pending.append(PendingEstimate(acquirer.company, serial, acquired, rank, until))

    def _is_large_loss_maker(self, event: Input, target: Listing) -> bool:
        """Judge by the reports that were in at the last month's end, if there were any."""
        if self._ranks_before.get(target.security) not in (None, _RANKS["standard"]):
            return False
        reports = self._ledger.reports(target.company)
        if day := self._histories.day_of(event):
            first = day.replace(day=1)
            reports = [one for one in reports if (one.received or date.min) < first] or reports
        return is_large_loss(
            ProfileBuilder(self._ledger, self._master, target, reports).totals("USD")
        )

    def _currency_of(self, acquirer: Listing, serial: int) -> str:
        past = self._ledger.adjustments(acquirer.security)
        return next((one.currency for one in past if one.serial == serial), None) or "USD"

    def _estimate(self, company: str, serial: int, acquired: dict[Flow, float]) -> None:
        for security in self._master.securities_of(company):
            history = self._ledger.history(security)
            history.adjustments = [
                replace(one, acquired=acquired or None) if one.serial == serial else one
                for one in history.adjustments
            ]

    def _rank(self, securities: Iterable[str]) -> int | None:
        segments = map(self._size_segment, securities)
        return max((_RANKS[segment] for segment in segments if segment), default=None)

    def _announce_if_significant(self, event: Input, change: Change, old: str, new: str) -> bool:
        """Compare the full market value of company `new` with that of `old` before the event."""
        if not self._ledger.reports(old):
            return False
        quotes = (self._master.quote(name) for name in self._master.securities_of(old))
        untouched = [one for one in quotes if one and one.listing.security not in change.after]
        before = self._value([*untouched, *change.before.values()], old)
        ratio = quotient(self._value([*untouched, *change.after.values()], new), before)
        if not ratio or not is_significant(ratio - 1):
            return False
        self._context.announce(
            "significant_event",
            new,
            f"The {event.type} changes the market value of {new} by {ratio - 1:+.0%}, so its "
            "reports describe another business. Publish pro forma financials if there are any.",
            event_type=event.type,
            value_change=ratio - 1,
        )
        return True

    def _value(self, quotes: Iterable[Quote], company: str) -> float:
        rates = self._master.rates
        return sum(
            (quote.price or 0.0) * listing.shares * (rates.dollars(listing.currency) or 0.0)
            for quote in quotes
            if (listing := quote.listing).company == company
        )
