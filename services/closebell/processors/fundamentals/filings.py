"""Enters reports and estimates in a company's accounts."""

from dataclasses import fields, replace
from datetime import date

from closebell.messages.inputs.fundamentals import Estimates, Financials
from closebell.methodology.events.ledger import Basis
from closebell.methodology.fundamentals.balance_sheets import BalanceSheet
from closebell.methodology.fundamentals.blanks import quotient
from closebell.methodology.fundamentals.comparability import (
    is_hyperinflationary,
    three_year_inflation,
)
from closebell.methodology.fundamentals.growth import long_term_growth
from closebell.methodology.fundamentals.periods import a_year_after, months_apart
from closebell.methodology.fundamentals.reports import STALE_MONTHS, TREND_MONTHS, Report
from closebell.methodology.rejection import RejectionError
from closebell.processors.context import Context
from closebell.processors.fundamentals.accounts import Accounts, Consensus, FiledAccounts
from closebell.processors.securities.master import SecurityMaster
from closebell.processors.securities.rates import whole_currency

_SHEET_ITEMS = [item.name for item in fields(BalanceSheet)]


class Filings:
    def __init__(self, context: Context, filed: FiledAccounts, master: SecurityMaster) -> None:
        self._context = context
        self._filed = filed
        self._master = master

    def check(self, message: Financials) -> None:
        """Refuse a period so far ahead that it would hide every true report for good."""
        day = message.date or self._context.clock.today
        if day is not None and message.period_end > a_year_after(day):
            raise RejectionError(
                "period_end",
                f"{message.period_end} is over a year after {day}",
                "Correct it, or date the report so that it waits for its day",
            )

    def enter_report(self, message: Financials) -> None:
        accounts = self._filed.accounts.setdefault(message.company, Accounts())
        accounts.industry = message.industry or accounts.industry
        replaced = replaced_by(message, accounts.reports)
        if replaced and replaced.consolidated and not (message.consolidated or message.correction):
            self._announce_unused(message)
            return
        report = _read(message, self._basis(message, accounts, replaced), replaced)
        currency = message.currency or self._currency(message.company)
        report = replace(report, currency=currency, received=self._day(message))
        was_hyperinflationary = is_hyperinflationary(three_year_inflation(accounts.reports))
        others = [other for other in accounts.reports if other is not replaced]
        accounts.reports = _still_of_use([*others, report])
        _fill_currency(accounts, currency)
        inflation = three_year_inflation(accounts.reports)
        if inflation and is_hyperinflationary(inflation) and not was_hyperinflationary:
            self._announce_hyperinflation(message.company, inflation)

    def enter_estimates(self, message: Estimates) -> None:
        currency = message.currency or self._currency(message.company)
        basis = Basis(
            message.shares_date or self._day(message),
            self._master.ledger.next_serial(),
            whole_day=bool(message.shares_date or message.date),
        )
        growth = long_term_growth(message.long_term_growth, message.contributors)
        accounts = self._filed.accounts.setdefault(message.company, Accounts())
        accounts.consensus = Consensus(dict(sorted(message.eps.items())), basis, currency, growth)

    def listed(self, company: str) -> None:
        """Give a currency to what was filed without one before the company had a security."""
        if accounts := self._filed.accounts.get(company):
            _fill_currency(accounts, self._currency(company))

    def rename(self, old: str, new: str) -> None:
        """Move a company's accounts. What was filed early, under the new name, is added to them."""
        if (accounts := self._filed.accounts.pop(old, None)) is None:
            return
        if early := self._filed.accounts.get(new):
            periods = [(report.period_end, report.months) for report in early.reports]
            kept = [one for one in accounts.reports if (one.period_end, one.months) not in periods]
            accounts.reports = _still_of_use([*kept, *early.reports])
            accounts.consensus = early.consensus or accounts.consensus
            accounts.industry = early.industry or accounts.industry
        self._filed.accounts[new] = accounts
        self.listed(new)

    def _day(self, message: Financials | Estimates) -> date | None:
        return message.date or self._context.clock.today

    def _currency(self, company: str) -> str | None:
        """Return the currency of the last report, or else the one the company's shares trade in."""
        reports = self._filed.reports(company)
        if reports and reports[-1].currency:
            return reports[-1].currency
        listings = self._master.listings_of(company)
        listings.sort(key=lambda listing: listing.terms.receipt_ratio is not None)
        return whole_currency(listings[0].currency) if listings else None

    def _basis(self, message: Financials, accounts: Accounts, replaced: Report | None) -> Basis:
        serial = self._master.ledger.next_serial()
        if message.pro_forma and message.shares_date is None:
            return Basis(self._day(message), serial, whole_day=False)
        day = message.shares_date or message.period_end
        day = max(day, accounts.formed or day)
        return replaced.basis if replaced and replaced.basis.day == day else Basis(day, serial)

    def _announce_unused(self, message: Financials) -> None:
        self._context.announce(
            "no_effect",
            message.company,
            f"The unconsolidated report of {message.company} for {message.period_end} is not "
            "used, because there is a consolidated one. Mark it as a correction to replace that.",
        )

    def _announce_hyperinflation(self, company: str, inflation: float) -> None:
        self._context.announce(
            "hyperinflation",
            company,
            f"{company} reports in money that saw {inflation:.0%} inflation in three years. "
            "Its reports that have a price_index are restated at the latest prices.",
            three_year_inflation=inflation,
        )


def replaced_by(message: Financials, reports: list[Report]) -> Report | None:
    """Return the report of the same period. A correction may also put its length right."""
    near = [report for report in reports if not months_apart(report.period_end, message.period_end)]
    same = [report for report in near if report.months == message.months]
    return next(iter(same or (near if message.correction else ())), None)


def _read(message: Financials, basis: Basis, replaced: Report | None) -> Report:
    """Take the message's figures as sections 1.2.1 and 1.2.2 of the method define them."""
    earnings = message.earnings
    if earnings is not None:
        earnings -= message.preferred_dividends or 0.0
    elif message.eps is not None:
        earnings = message.eps * (message.average_shares or message.shares)
    premiums = message.premiums_earned
    sheet = BalanceSheet(*(getattr(message, item) for item in _SHEET_ITEMS))
    report = Report(
        period_end=message.period_end,
        basis=basis,
        shares=message.shares,
        months=message.months,
        consolidated=message.consolidated,
        average_shares=message.average_shares,
        sales=message.sales and message.sales - (message.excise_tax or 0.0),
        premiums=message.premiums_written if premiums is None else premiums,
        earnings=earnings,
        eps=message.eps,
        revaluation_gain=message.revaluation_gain,
        depreciation=message.depreciation,
        amortization=message.amortization,
        goodwill_amortization=message.goodwill_amortization,
        dividends_per_share=message.dividends_per_share,
        book_value=message.book_value,
        balance_sheet=None if sheet == BalanceSheet() else sheet,
        under_ifrs=message.accounting_standard == "ifrs",
        price_index=message.price_index,
        three_year_inflation=message.three_year_inflation,
    ).with_gain(-(message.non_recurring or 0.0))
    if not report.under_ifrs:
        return report
    return replace(report, ifrs_change=_ifrs_change(message, report, replaced))


def _ifrs_change(message: Financials, report: Report, replaced: Report | None) -> float | None:
    """Compare earnings under IFRS with those stated, or last filed, under the old standard."""
    if message.earnings_before_ifrs is not None:
        ratio = quotient(message.earnings, message.earnings_before_ifrs)
    elif replaced is not None and not replaced.under_ifrs:
        ratio = quotient(report.earnings, replaced.earnings)
    else:
        return replaced.ifrs_change if replaced else None
    return None if ratio is None else ratio - 1


def _still_of_use(reports: list[Report]) -> list[Report]:
    """Put reports in order, without those too old for a trend or a trailing figure."""
    reports.sort(key=lambda report: (report.period_end, report.months))
    year_ends = [report.period_end for report in reports if report.is_fiscal]
    kept = [
        report
        for report in reports
        if (
            months_apart(report.period_end, year_ends[-1]) <= TREND_MONTHS
            if report.is_fiscal
            else months_apart(report.period_end, reports[-1].period_end) < STALE_MONTHS
        )
    ]
    with_sheets = [position for position, report in enumerate(kept) if report.balance_sheet]
    for position in with_sheets[:-1]:
        kept[position] = replace(kept[position], balance_sheet=None)
    return kept


def _fill_currency(accounts: Accounts, currency: str | None) -> None:
    accounts.reports = [
        report if report.currency else replace(report, currency=currency)
        for report in accounts.reports
    ]
    if accounts.consensus and accounts.consensus.currency is None:
        accounts.consensus = replace(accounts.consensus, currency=currency)
