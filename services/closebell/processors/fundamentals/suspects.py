"""Compares a company's reports with each other and with its securities, and announces doubts."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from closebell.methodology.events.listings import Listing
from closebell.methodology.fundamentals.growth import FEWEST_YEARS
from closebell.methodology.fundamentals.per_share import PerShare
from closebell.methodology.fundamentals.reports import Report, fiscal_years, in_order
from closebell.methodology.fundamentals.share_counts import (
    ShareClass,
    are_far_apart,
    have_unequal_rights,
    implied_ratios,
)
from closebell.processors.context import Context
from closebell.processors.fundamentals.accounts import Accounts, FiledAccounts
from closebell.processors.fundamentals.share_classes import (
    company_adjustments,
    is_ordinary,
    is_receipt,
    stated_ratio,
)
from closebell.processors.securities.master import SecurityMaster

#: No issue or buy-back takes a period's average this far from its closing count.
_ANOTHER_UNIT = 100


class Doubt(NamedTuple):
    kind: str
    #: It is announced once for this report.
    report: Report
    text: str
    figures: dict[str, Any]

    @property
    def key(self) -> str:
        return f"{self.kind} {self.report.period_end}"


class ReportSuspects:
    def __init__(self, context: Context, filed: FiledAccounts, master: SecurityMaster) -> None:
        self._context = context
        self._filed = filed
        self._master = master

    def review(self, company: str) -> bool:
        """Announce what is newly doubtful. Tell whether the rights of the classes have changed."""
        accounts, listings = self._filed.accounts.get(company), self._master.listings_of(company)
        if not (accounts and accounts.reports and listings):
            return False
        readings = {
            one: PerShare(accounts.reports, company_adjustments(self._master, one), one.country)
            for one in listings
        }
        before, latest = accounts.class_ratios, accounts.reports[-1]
        counts = {one: reading.explained_shares(latest) for one, reading in readings.items()}
        doubts = [
            *self._weigh_classes(company, accounts, counts),
            *_against_securities(company, accounts, counts),
            *_between_reports(company, accounts.reports, readings[listings[0]]),
            *_unused_earnings(company, accounts.reports, readings[listings[0]]),
        ]
        for doubt in doubts:
            if doubt.key not in accounts.doubts:
                figures = {"period_end": doubt.report.period_end.isoformat(), **doubt.figures}
                self._context.announce(doubt.kind, company, doubt.text, **figures)
        accounts.doubts = [doubt.key for doubt in doubts]
        return accounts.class_ratios != before

    def _weigh_classes(
        self, company: str, accounts: Accounts, counts: dict[Listing, float]
    ) -> list[Doubt]:
        """Work out the rights of classes that state none, where prices show that they differ."""
        master, before = self._master, accounts.class_ratios
        ordinary = [one for one in counts if is_ordinary(one)]
        accounts.class_ratios = {}
        if len(ordinary) < 2 or any(map(stated_ratio, ordinary)):
            return []
        classes = {
            one.security: ShareClass(one.shares, price, counts[one])
            for one in ordinary
            if (quote := master.quote(one.security)) and quote.price
            if (price := master.rates.convert(quote.price, one.currency, ordinary[0].currency))
        }
        if len(classes) < 2 or not have_unequal_rights(classes.values()):
            return []
        if (ratios := implied_ratios(classes)) is None:
            text = (
                f"The prices of {' and '.join(classes)} are too far apart for equal rights, but "
                "each gets the same figures per share. Give each class its class_ratio."
            )
            return [Doubt("suspect_classes", accounts.reports[-1], text, {})]
        accounts.class_ratios = ratios
        if ratios != before:
            rights = ", ".join(f"{name} as {ratio:,g}" for name, ratio in ratios.items())
            self._context.announce(
                "share_classes",
                company,
                f"Going by their prices, the classes of {company} count in its reported shares "
                f"like this: {rights}. If that is wrong, give each class its class_ratio.",
                class_ratios=dict(ratios),
            )
        return []


def _against_securities(
    company: str, accounts: Accounts, counts: dict[Listing, float]
) -> Iterator[Doubt]:
    latest, average = accounts.reports[-1], accounts.reports[-1].average_shares
    # A receipt stands for shares that are counted already, and may stand for few of them.
    listings = [one for one in counts if is_ordinary(one)] or list(filter(is_receipt, counts))[:1]
    if not listings or any(one.is_from_holdings for one in listings):
        return
    owned = sum(one.shares * accounts.ratio_of(one) / counts[one] for one in listings)
    may_be_a_part = is_receipt(listings[0]) and stated_ratio(listings[0]) and owned < 1
    reported = counts[listings[0]]
    if are_far_apart([owned, 1]) and not may_be_a_part:
        causes = "a split that was not published, or shares given in thousands"
        if owned < 1:
            causes = (
                "a reverse split that was not published, a class that has no security, or a "
                "missing class_ratio or receipt_ratio"
            )
        text = (
            f"The report of {company} for {latest.period_end} has {reported:,.0f} shares, and its "
            f"securities have {owned * reported:,.0f}. Its figures per share are used, and may be "
            f"wrong by that factor. Look for {causes}."
        )
        figures = {"reported_shares": reported, "security_shares": owned * reported}
        yield Doubt("suspect_shares", latest, text, figures)
    elif average and not 1 / _ANOTHER_UNIT < average / latest.shares < _ANOTHER_UNIT:
        text = (
            f"The report of {company} for {latest.period_end} has {latest.shares:,.0f} shares, "
            f"and average_shares of {average:,.0f}. Both are used. Give both in units."
        )
        yield Doubt("suspect_shares", latest, text, {"reported_shares": reported})


def _between_reports(company: str, reports: Sequence[Report], reading: PerShare) -> Iterator[Doubt]:
    years, period = fiscal_years(reports), reading.earnings_period
    in_use = [*(years if len(years) >= FEWEST_YEARS else ()), *(period.reports if period else ())]
    for earlier, later in pairwise(in_order(in_use)):
        counts = [reading.explained_shares(report) for report in (earlier, later)]
        if are_far_apart(counts):
            text = (
                f"The reports of {company} have {counts[0]:,.0f} shares for {earlier.period_end} "
                f"and {counts[1]:,.0f} for {later.period_end}, which no event explains. Trailing "
                "figures allow for that, and trends do not. If it was a split, publish the split."
            )
            yield Doubt("suspect_share_basis", later, text, {"ratio": counts[1] / counts[0]})
            return


def _unused_earnings(company: str, reports: Sequence[Report], reading: PerShare) -> Iterator[Doubt]:
    newest = next((one for one in reversed(reports) if one.earnings is not None), None)
    period = reading.earnings_period
    if (
        newest is None
        or newest.is_fiscal
        or (period and period.latest.period_end >= newest.period_end)
    ):
        return
    outcome = f"are those to {period.latest.period_end}" if period else "are null"
    text = (
        f"The earnings of {company} for the {newest.months} months to {newest.period_end} are not "
        f"used, so its trailing figures {outcome}. They need the same months of the year before, "
        "and the fiscal year that ended where they start."
    )
    yield Doubt("unused_report", newest, text, {})
