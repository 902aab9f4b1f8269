"""Keeps the ratios of securities and indexes current."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import assert_never

from closebell.messages.base import Input
from closebell.messages.inputs.fundamentals import Estimates, Financials
from closebell.messages.inputs.indexes import Retire
from closebell.methodology.events import effects
from closebell.methodology.events.effects import Change, Effect
from closebell.processors.context import Closing, Context
from closebell.processors.fundamentals.accounts import FiledAccounts, Filing
from closebell.processors.fundamentals.filings import Filings
from closebell.processors.fundamentals.publisher import PublisherState, RatioPublisher
from closebell.processors.fundamentals.revisions import Revisions
from closebell.processors.fundamentals.share_basis import ShareBasis
from closebell.processors.fundamentals.share_classes import stated_ratio
from closebell.processors.fundamentals.suspects import ReportSuspects
from closebell.processors.fundamentals.table import ProfileTable
from closebell.processors.fundamentals.takeovers import PendingEstimate, SizeSegment, Takeovers
from closebell.processors.fundamentals.waiting import WaitingReport, WaitingReports
from closebell.processors.indexes.indexes import Indexes
from closebell.processors.processor import Processor
from closebell.processors.securities.master import SecurityMaster


@dataclass
class FundamentalsState:
    filed: FiledAccounts = field(default_factory=FiledAccounts)
    pending_estimates: list[PendingEstimate] = field(default_factory=list)
    publisher: PublisherState = field(default_factory=PublisherState)


class Fundamentals(Processor):
    """Messages are only recorded. A close works out the companies that they touched."""

    def __init__(
        self,
        context: Context,
        state: FundamentalsState,
        master: SecurityMaster,
        indexes: Indexes,
        size_segment: SizeSegment,
    ) -> None:
        self._clock = context.clock
        self._master = master
        self._indexes = indexes
        self._filed = filed = state.filed
        self._month_end = state.publisher.month_end
        self._table = table = ProfileTable(filed, master)
        self._filings = Filings(context, filed, master)
        self._waiting = WaitingReports(context, filed)
        self._share_basis = ShareBasis(context, filed, master)
        self._receipts = self._share_basis.receipts
        self._suspects = ReportSuspects(context, filed, master)
        self._takeovers = Takeovers(
            context, state.pending_estimates, filed, master, size_segment, self._share_basis
        )
        self._revisions = Revisions(context, filed, master, indexes, table)
        self._publisher = RatioPublisher(context, state.publisher, filed, master, table)

    def succeed(self, old: "Fundamentals", subjects: Iterable[str], *, at_once: bool) -> None:
        """Publish the ratios that differ from those of `old`. Those of the `subjects` may."""
        master = self._master
        if not any(one._filed.accounts or one._master.ledger.has_dividends for one in (self, old)):
            return
        names = {
            *subjects,
            *(name for name in master.slots if self._terms(name) != old._terms(name)),
        }
        companies = {listing.company for name in names if (listing := master.listing(name))}
        classes = {
            name for company in companies | names for name in self._receipts.securities_of(company)
        }
        self._publisher.succeed(old._publisher, sorted(classes), at_once=at_once)

    def waiting_reports(self) -> tuple[int, list[WaitingReport]]:
        return self._waiting.listed()

    def check(self, message: Input) -> None:
        if isinstance(message, Financials):
            self._waiting.check(message)

    def check_change(self, change: Change) -> None:
        if not change.before.keys() <= change.after.keys() or len(change.before) > 1:
            self._takeovers.look_before(change)

    def apply(self, message: Input) -> None:
        match message:
            case Financials():
                filing = self._filings.read(message)
                if not self._waiting.hold(message, filing):
                    self._enter_due(message.company, self._clock.today or date.min)
                    self._enter(message.company, filing)
            case Estimates():
                self._filings.enter_estimates(message)
                self._note_change(message.company)
            case Retire():
                self._publisher.forget(message.index)

    def follow(self, change: Change) -> None:
        for effect in change.effects:
            self._follow_effect(effect, change)
        factors = change.price_factors()
        self._adjust_month_end(change, factors)
        for security in change.after:
            self._follow_security(change, security, is_adjusted=security in factors)
        self._forget_the_deleted(change)

    def calculate_close(self, closing: Closing) -> None:
        if self._filed.first_close is None:
            self._waiting.take_back(closing.day)
        for company in list(self._filed.waiting):
            self._enter_due(company, closing.day)
        if self._filed.first_close is None:
            self._filings.forget_old_reports()
        self._filed.first_close = self._filed.first_close or closing.day

    def publish(self, closing: Closing) -> None:
        for company in self._takeovers.review(closing.day):
            self._note_change(company)
        for company in self._publisher.companies_due():
            if self._suspects.review(company):
                self._note_change(company)
        self._publisher.publish(closing, self._indexes.compositions())

    def _enter_due(self, company: str, day: date) -> None:
        for filing in self._waiting.release(company, day):
            self._enter(company, filing)

    def _enter(self, company: str, filing: Filing) -> None:
        incorrect = self._revisions.at_stake(company, filing)
        self._filings.enter_report(company, filing)
        self._note_change(company)
        if filing.report.dividends_per_share and not self._filed.has_dividends:
            self._filed.has_dividends = True
            for other in self._filed.accounts:
                self._note_change(other)
        if incorrect:
            self._revisions.judge(company, filing.report.period_end, incorrect)

    def _terms(self, security: str) -> object:
        """Return what shows that a restatement has touched a security, whatever its slot."""
        if (slot := self._master.slots.get(security)) is None:
            return None
        ledger, listing = self._master.ledger, self._master.listing_at(slot)
        factors = [(entry.day, entry.price_factor, entry.issued) for entry in ledger.entries(slot)]
        return listing, factors, [(paid.basis.day, paid.amount) for paid in ledger.dividends(slot)]

    def _follow_effect(self, effect: Effect, change: Change) -> None:
        """The security master has entered splits, spin-offs and dividends in the ledger already."""
        before, after = change.before, change.after
        match effect:
            case effects.SharesMultiplied():
                if effect.paid:
                    self._share_basis.rights_issue(effect, change)
            case effects.CashPaid(security):
                self._note_security(security)
            case effects.SharesDistributed(parent):
                self._takeovers.spin_off(parent, change)
            case effects.SharesExchanged(old, new, ratio):
                if new not in before and any(
                    isinstance(one, effects.Converted) for one in change.effects
                ):
                    self._share_basis.succeed(change, before[old], new, ratio)
            case effects.SharesCounted():
                self._share_basis.recount(effect, change)
            case effects.Defined(security):
                if security in before and stated_ratio(before[security].listing):
                    self._share_basis.change_ratio(
                        change, before[security].listing, after[security].listing
                    )
            case effects.Acquired(acquirer, target):
                if target in before:
                    self._note_change(self._takeovers.acquisition(acquirer, target, change))
            case effects.Converted(security, into):
                if into in before:
                    self._note_change(self._takeovers.acquisition(into, security, change))
            case effects.Merged():
                if before:
                    self._note_change(self._takeovers.merger(effect, change))
            case effects.Renamed(old, new):
                self._receipts.note_all()
                self._publisher.rename(old, new)
                self._note_security(new)
            case effects.CompanyRenamed(old, new):
                self._filings.rename(old, new)
                self._waiting.rename(old, new)
                self._takeovers.rename(old, new)
                for security in self._receipts.securities_of(new):
                    self._note_security(security)
            case (
                effects.SharesCancelled()
                | effects.Offered()
                | effects.Reclassified()
                | effects.Ignored()
                | effects.Regrouped()
                | effects.SpunOff()
                | effects.Dissolved()
            ):
                pass
            case _:
                assert_never(effect)

    def _follow_security(self, change: Change, security: str, *, is_adjusted: bool) -> None:
        """Mark for publishing what a change to one security bears on."""
        before, after = change.before.get(security), change.after[security]
        company = after.listing.company
        self._receipts.note(after.listing)
        if before is None or before.listing.company != company:
            self._share_basis.join(after.listing)
            self._filings.listed(company)
        if not is_adjusted and before == after:
            return
        self._note_change(company)
        if any(
            self._filed.covers(quote.listing, self._master) for quote in (before, after) if quote
        ):
            # An adjusted price is a theoretical one, so the ex-date's own close sends ratios too.
            self._publisher.note_change(security, until=change.day if is_adjusted else None)

    def _adjust_month_end(self, change: Change, factors: dict[str, float]) -> None:
        opens = self._month_end.opens or date.min
        is_in_price = change.already_priced and (change.day or date.max) < opens
        for security, quote in change.after.items():
            before, slot = change.before.get(security), self._master.slots[security]
            if before and before.listing.currency != quote.listing.currency:
                self._month_end.adjust(slot, 0.0)
            elif security in factors:
                self._month_end.adjust(slot, factors[security], is_in_price=is_in_price)

    def _forget_the_deleted(self, change: Change) -> None:
        for security, quote in change.before.items():
            if security not in change.after:
                self._table.forget(security)
                self._note_change(quote.listing.company)
                if not self._master.securities_of(quote.listing.company):
                    self._filed.accounts.pop(quote.listing.company, None)

    def _note_security(self, security: str) -> None:
        if self._filed.covers(self._master.listing_at(self._master.slots[security]), self._master):
            self._publisher.note_change(security)

    def _note_change(self, company: str | None) -> None:
        if company is not None and company in self._filed.accounts:
            for security in self._receipts.securities_of(company):
                self._publisher.note_change(security)
