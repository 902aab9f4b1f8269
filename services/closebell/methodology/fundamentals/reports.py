"""Reports, and the twelve trailing months that they add up to (Fundamental Data 1.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any, Literal

from closebell.methodology.events.ledger import Basis
from closebell.methodology.fundamentals.balance_sheets import BalanceSheet
from closebell.methodology.fundamentals.blanks import product
from closebell.methodology.fundamentals.periods import months_apart

Item = Literal["sales", "earnings", "depreciation", "amortization", "dividends_per_share"]

#: Five fiscal year ends span 48 months. The rest is for a company that moved its year end.
TREND_MONTHS = 54
#: A figure that newer reports lack stays in use for less than this.
STALE_MONTHS = 18

_MONEY = (
    "sales",
    "premiums",
    "earnings",
    "eps",
    "revaluation_gain",
    "depreciation",
    "amortization",
    "goodwill_amortization",
    "dividends_per_share",
    "book_value",
)


@dataclass(frozen=True, slots=True)
class Report:
    """One period's figures: sales without excise tax, and earnings without one-off items."""

    period_end: date
    basis: Basis
    shares: float
    months: int = 12
    #: None until the company has a security to take it from.
    currency: str | None = None
    #: The business date on which it came, if there was one.
    received: date | None = None
    consolidated: bool = True
    average_shares: float | None = None
    sales: float | None = None
    premiums: float | None = None
    earnings: float | None = None
    eps: float | None = None
    revaluation_gain: float | None = None
    depreciation: float | None = None
    amortization: float | None = None
    goodwill_amortization: float | None = None
    dividends_per_share: float | None = None
    book_value: float | None = None
    balance_sheet: BalanceSheet | None = None
    under_ifrs: bool = False
    #: By what part adopting IFRS changed this period's earnings.
    ifrs_change: float | None = None
    price_index: float | None = None
    three_year_inflation: float | None = None

    @property
    def is_fiscal(self) -> bool:
        return self.months == 12

    def scaled(self, factor: float) -> "Report":
        """Return the report in another currency, or at another price level."""
        money: dict[str, Any] = {name: product(getattr(self, name), factor) for name in _MONEY}
        if sheet := self.balance_sheet:
            items = (product(getattr(sheet, item.name), factor) for item in fields(sheet))
            money["balance_sheet"] = BalanceSheet(*items)
        return replace(self, **money)

    def with_gain(self, gain: float) -> "Report":
        """Return the report with `gain` more in earnings, in all and per share."""
        if self.earnings is None or not gain:
            return self
        eps = None if self.eps is None else self.eps + gain / (self.average_shares or self.shares)
        return replace(self, earnings=self.earnings + gain, eps=eps)


@dataclass(frozen=True, slots=True)
class Trailing:
    """Twelve months: a fiscal year, plus an interim period, less the same a year before."""

    fiscal: Report
    interims: tuple[Report, Report] | None = None

    @property
    def latest(self) -> Report:
        return self.interims[0] if self.interims else self.fiscal

    @property
    def terms(self) -> list[tuple[int, Report]]:
        """Return each report with the sign that it has in the sum."""
        if self.interims is None:
            return [(1, self.fiscal)]
        return [(1, self.fiscal), (1, self.interims[0]), (-1, self.interims[1])]

    def has(self, item: Item) -> bool:
        return all(getattr(report, item) is not None for _, report in self.terms)


def trailing_periods(reports: Sequence[Report]) -> list[Trailing]:
    """Return the recent spans of twelve months that `reports`, oldest first, make. Newest first."""
    periods = []
    for report in reversed(reports):
        if months_apart(report.period_end, reports[-1].period_end) >= STALE_MONTHS:
            break
        if report.is_fiscal:
            periods.append(Trailing(report))
            continue
        fiscal = _before(report, reports, months=12, by=report.months)
        comparative = _before(report, reports, months=report.months, by=12)
        if fiscal and comparative and comparative.consolidated == report.consolidated:
            periods.append(Trailing(fiscal, (report, comparative)))
    return periods


def _before(report: Report, reports: Sequence[Report], months: int, by: int) -> Report | None:
    # Quarters of 12 and 16 weeks put a period's end up to a month from where the count says.
    for other in reversed(reports):
        is_earlier = other.months == months and other.period_end < report.period_end
        if is_earlier and abs(months_apart(other.period_end, report.period_end) - by) <= 1:
            return other
    return None


def fiscal_years(reports: Sequence[Report]) -> list[Report]:
    """Return the last five fiscal years, as far as they compare with the latest (2.2.1)."""
    years = [report for report in reports if report.is_fiscal][-5:]
    return [
        year
        for year in years
        if year.consolidated == years[-1].consolidated
        and months_apart(year.period_end, years[-1].period_end) <= TREND_MONTHS
    ]
