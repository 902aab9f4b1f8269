"""Keeps the ratios of securities and indexes current."""

from dataclasses import dataclass, field
from datetime import date

from closebell.messages.base import Input
from closebell.messages.inputs import events
from closebell.messages.inputs.fundamentals import Estimates, Financials
from closebell.messages.inputs.indexes import Retire
from closebell.processors.context import Closing, Context
from closebell.processors.fundamentals.accounts import Ledger
from closebell.processors.fundamentals.filings import Filings
from closebell.processors.fundamentals.histories import Histories
from closebell.processors.fundamentals.publisher import PublisherState, RatioPublisher
from closebell.processors.fundamentals.revisions import Revisions
from closebell.processors.fundamentals.table import ProfileTable
from closebell.processors.fundamentals.takeovers import PendingEstimate, SizeSegment, Takeovers
from closebell.processors.indexes.indexes import Indexes
from closebell.processors.processor import Processor
from closebell.processors.securities.changes import Change
from closebell.processors.securities.master import SecurityMaster


@dataclass
class FundamentalsState:
    ledger: Ledger = field(default_factory=Ledger)
    pending_estimates: list[PendingEstimate] = field(default_factory=list)
    publisher: PublisherState = field(default_factory=PublisherState)


class Fundamentals(Processor):
    """Messages only enter the ledger. A close works out the companies that they touched."""

    def __init__(
        self,
        context: Context,
        state: FundamentalsState,
        master: SecurityMaster,
        indexes: Indexes,
        size_segment: SizeSegment,
    ) -> None:
        self._master = master
        self._indexes = indexes
        self._ledger = ledger = state.ledger
        self._month_end = state.publisher.month_end
        self._table = table = ProfileTable(ledger, master)
        self._filings = Filings(context, ledger, master)
        self._histories = Histories(context, ledger, master)
        self._takeovers = Takeovers(
            context, state.pending_estimates, ledger, master, size_segment, self._histories
        )
        self._revisions = Revisions(context, ledger, master, indexes, table)
        self._publisher = RatioPublisher(context, state.publisher, ledger, master, table)

    def check(self, message: Input, change: Change) -> None:
        if isinstance(message, Financials):
            self._filings.check(message)
        elif isinstance(message, events.ShareChange) and message.price and change.before:
            currency = change.before[message.security].listing.currency
            self._master.rates.require(message.price, message.currency, currency)
        self._takeovers.look_before(message, change)

    def apply(self, message: Input, change: Change) -> None:
        match message:
            case Financials():
                incorrect = self._revisions.at_stake(message)
                self._filings.enter_report(message)
                self._note_change(message.company)
                if incorrect:
                    self._revisions.judge(message, incorrect)
            case Estimates():
                self._filings.enter_estimates(message)
                self._note_change(message.company)
            case Retire():
                self._publisher.forget(message.index)
            case _ if change.before or change.after:
                self._apply_change(message, change)

    def calculate_close(self, closing: Closing) -> None:
        self._ledger.first_close = self._ledger.first_close or closing.day

    def publish(self, closing: Closing) -> None:
        for company in self._takeovers.review(closing.day):
            self._note_change(company)
        self._publisher.publish(closing, self._indexes.compositions())

    def _apply_change(self, message: Input, change: Change) -> None:
        if change.before:
            self._histories.apply(message, change)
            if acquirer := self._takeovers.apply(message, change):
                self._note_change(acquirer)
        self._adjust_month_end(message, change)
        for security in change.after:
            self._follow(message, change, security)
        self._forget_the_deleted(change)

    def _follow(self, message: Input, change: Change, security: str) -> None:
        """Mark for publishing what a change to one security bears on."""
        before, after = change.before.get(security), change.after[security]
        company = after.listing.company
        if before is None or before.listing.company != company:
            self._histories.join(after.listing)
            self._filings.listed(company)
        is_adjusted = security in change.price_factors
        if is_adjusted or before != after:
            self._note_change(company)
        elif not isinstance(message, events.Dividend):
            return
        if any(self._ledger.covers(quote.listing) for quote in (before, after) if quote):
            # An adjusted price is a theoretical one, so the ex-date's own close sends ratios too.
            self._publisher.note_change(security, until=message.date if is_adjusted else None)

    def _adjust_month_end(self, message: Input, change: Change) -> None:
        opens = self._month_end.opens or date.min
        is_in_price = change.already_priced and (message.date or date.max) < opens
        for security, quote in change.after.items():
            before, slot = change.before.get(security), self._master.slots[security]
            if before and before.listing.currency != quote.listing.currency:
                self._month_end.adjust(slot, 0.0)
            elif security in change.price_factors:
                factor = change.price_factors[security]
                self._month_end.adjust(slot, factor, is_in_price=is_in_price)

    def _forget_the_deleted(self, change: Change) -> None:
        for security, quote in change.before.items():
            if security not in change.after:
                self._ledger.histories.pop(security, None)
                self._table.forget(security)
                self._note_change(quote.listing.company)
                if not self._master.securities_of(quote.listing.company):
                    self._ledger.accounts.pop(quote.listing.company, None)

    def _note_change(self, company: str) -> None:
        if company in self._ledger.accounts:
            for security in self._master.securities_of(company):
                self._publisher.note_change(security)
