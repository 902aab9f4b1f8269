"""Notes what each corporate event means for the figures of the securities that it touches."""

from dataclasses import replace
from datetime import date
from typing import Any

from closebell.messages.base import Input
from closebell.messages.inputs import events
from closebell.messages.inputs.securities import Security
from closebell.methodology.calendar import month_number
from closebell.methodology.fundamentals.adjustments import Adjustment, Basis, Kind
from closebell.methodology.fundamentals.blanks import product
from closebell.methodology.fundamentals.dividends import SPECIAL_YEARS
from closebell.processors.context import Context
from closebell.processors.fundamentals.accounts import History, Ledger, Paid
from closebell.processors.securities.changes import Change, Listing
from closebell.processors.securities.master import SecurityMaster

# How long, in months, an event can still bear on a figure in use.
_ADJUSTMENT_MONTHS, _COUNT_MONTHS = 120, 24
_REGULAR_MONTHS, _SPECIAL_MONTHS = 24, 12 * (SPECIAL_YEARS + 1)
_MOST_ENTRIES = 250


class Histories:
    def __init__(self, context: Context, ledger: Ledger, master: SecurityMaster) -> None:
        self._context = context
        self._ledger = ledger
        self._master = master

    def apply(self, message: Input, change: Change) -> None:
        """Note an event that concerns one company alone."""
        match message:
            case events.Dividend() if not message.capital_repayment:
                self._dividend(message, change.before[message.security].listing)
            case events.Split():
                self.split(message, message.security, message.ratio)
            case events.RightsIssue() if message.security in change.price_factors:
                self._rights_issue(message, change)
            case events.ShareChange():
                self._share_change(message, change)
            case events.SpinOff() if message.parent in change.price_factors:
                self._spin_off(message, change)
            case events.Conversion() if message.into not in change.before:
                self.succeed(message, change.before[message.security].listing, message.into)
                self.split(message, message.into, message.ratio)
            case Security() if message.security in change.before:
                before, after = change.before[message.security], change.after[message.security]
                if before.listing.terms.receipt_ratio is not None:
                    self._receipt_change(message, before.listing, after.listing)

    def split(self, event: Input, security: str, ratio: float) -> None:
        self._add(security, self._new(event, "nominal", price_factor=1 / ratio, split_ratio=ratio))

    def succeed(self, event: Input, old: Listing, security: str) -> None:
        """Hand the history of `old` to the security that takes its place."""
        self._ledger.histories[security] = self._ledger.histories.pop(old.security, History())
        if new := self._master.listing(security):
            self._receipt_change(event, old, new)

    def join(self, listing: Listing) -> None:
        """Put a company's further class of shares on the same footing as those that it has."""
        for sibling in self._master.securities_of(listing.company):
            if sibling != listing.security and (past := self._ledger.adjustments(sibling)):
                history = self._ledger.history(listing.security)
                history.adjustments = history.adjustments or list(past)
                return

    def capital(self, event: Input, issuer: Listing, shares: float, price: float | None) -> int:
        """Note that `issuer` sold `shares` at `price`, for every class. Return the serial."""
        adjustment = self._capital(event, issuer, shares, price)
        for security in self._master.securities_of(issuer.company):
            self._add(security, adjustment)
        return adjustment.serial

    def day_of(self, event: Input) -> date | None:
        return event.date or self._context.clock.today

    def _new(self, event: Input, kind: Kind, **terms: Any) -> Adjustment:
        return Adjustment(kind, self.day_of(event), self._ledger.next_serial(), **terms)

    def _capital(
        self, event: Input, issuer: Listing, shares: float, price: float | None
    ) -> Adjustment:
        """Fix the proceeds in the currency of the accounts, where the day has a rate for that."""
        raised, currency = product(shares, price) if shares else 0.0, issuer.currency
        accounts = self._ledger.accounts.get(issuer.company)
        if accounts and accounts.currency:
            rate = self._master.rates.convert(1.0, currency, accounts.currency)
            if rate is not None:
                raised, currency = product(raised, rate), accounts.currency
        issued = shares * (issuer.terms.receipt_ratio or 1.0)
        return self._new(event, "capital", issued=issued, raised=raised, currency=currency)

    def _rights_issue(self, event: events.RightsIssue, change: Change) -> None:
        issuer = change.before[event.security].listing
        offer = -change.cash[event.security] / event.ratio
        adjustment = self._capital(event, issuer, issuer.shares * event.ratio, offer)
        for security in self._master.securities_of(issuer.company):
            factor = change.price_factors.get(security, 1.0)
            self._add(security, replace(adjustment, price_factor=factor))

    def _share_change(self, event: events.ShareChange, change: Change) -> None:
        issuer = change.before[event.security].listing
        issued = event.shares - issuer.shares
        if issued > 0 and event.price is not None:
            rate = self._master.rates.convert(
                1.0, event.currency or issuer.currency, issuer.currency
            )
            self.capital(event, issuer, issued, product(event.price, rate))
        elif issued and issuer.company in self._ledger.accounts:
            count = self._new(event, "count", issued=issued * (issuer.terms.receipt_ratio or 1.0))
            for security in self._master.securities_of(issuer.company):
                self._add(security, count)

    def _spin_off(self, event: events.SpinOff, change: Change) -> None:
        parent, child = change.after[event.parent].listing, change.after[event.security].listing
        ratio = 1 + event.ratio if child.company == parent.company else 1.0
        factor = change.price_factors[event.parent]
        self._add(event.parent, self._new(event, "nominal", price_factor=factor, split_ratio=ratio))

    def _receipt_change(self, event: Input, old: Listing, new: Listing) -> None:
        factor = (old.terms.receipt_ratio or 1.0) / (new.terms.receipt_ratio or 1.0)
        if factor != 1.0:
            terms = {"price_factor": factor, "split_ratio": 1 / factor}
            self._add(new.security, self._new(event, "receipt", **terms))

    def _dividend(self, event: events.Dividend, listing: Listing) -> None:
        basis = Basis(self.day_of(event), self._ledger.next_serial(), whole_day=False)
        currency = event.currency or listing.currency
        history = self._ledger.history(event.security)
        paid = [
            *history.dividends,
            Paid(basis, event.amount, currency, event.special, event.frequency),
        ]
        paid.sort(key=lambda dividend: dividend.basis.day or date.min)
        history.dividends = [
            dividend
            for dividend in paid[-_MOST_ENTRIES:]
            if _age(dividend.basis.day, paid[-1].basis.day)
            <= (_SPECIAL_MONTHS if dividend.special else _REGULAR_MONTHS)
        ]
        self._ledger.has_dividends = True

    def _add(self, security: str, adjustment: Adjustment) -> None:
        history = self._ledger.history(security)
        past = history.adjustments
        if past and past[-1].kind == adjustment.kind == "count":
            is_same_month = not _age(past[-1].day, adjustment.day)
            if is_same_month:  # A daily feed of share counts takes one entry a month.
                adjustment = replace(adjustment, issued=adjustment.issued + past.pop().issued)
        past.append(adjustment)
        if adjustment.day is not None:
            past.sort(key=lambda one: one.day or date.min)
        history.adjustments = [
            one
            for one in past[-_MOST_ENTRIES:]
            if _age(one.day, adjustment.day)
            <= (_COUNT_MONTHS if one.kind == "count" else _ADJUSTMENT_MONTHS)
        ]


def _age(day: date | None, now: date | None) -> int:
    return month_number(now) - month_number(day) if day and now else 0
