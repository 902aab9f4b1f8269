"""Holds each report until its period has ended and it has been filed."""

from bisect import bisect_right, insort
from dataclasses import dataclass
from datetime import date
from heapq import nsmallest
from operator import attrgetter

from closebell.messages.inputs.fundamentals import Financials
from closebell.methodology.fundamentals.periods import a_year_after
from closebell.methodology.rejection import RejectionError
from closebell.processors.context import Context
from closebell.processors.fundamentals.accounts import FiledAccounts, Filing

_MOST_FOR_A_COMPANY = 2_000
_MOST_LISTED = 50

_due = attrgetter("due")


@dataclass(frozen=True, order=True)
class WaitingReport:
    #: It is used at the first close on or after this day.
    due: date
    company: str
    period_end: date


class WaitingReports:
    """The day is unknown until the first close, which takes back what was entered too soon."""

    def __init__(self, context: Context, filed: FiledAccounts) -> None:
        self._context = context
        self._filed = filed
        self._waiting = filed.waiting
        self._listed: tuple[int, list[WaitingReport]] | None = None

    def check(self, message: Financials) -> None:
        day = message.filed or message.date or self._context.clock.today
        if day is not None and message.period_end > a_year_after(day):
            raise RejectionError(
                "period_end",
                f"{message.period_end} is over a year after {day}",
                "Correct it, or date the report so that it waits for its day",
            )
        is_full = len(self._waiting.get(message.company, ())) >= _MOST_FOR_A_COMPANY
        if is_full and self._must_wait(message):
            raise RejectionError(
                "company",
                f"{_MOST_FOR_A_COMPANY:,} of its reports are waiting already, which is the limit",
                "Publish the closes that they wait for, and then this report again",
            )

    def hold(self, message: Financials, filing: Filing) -> bool:
        """Keep a report if it cannot be used yet, and tell whether so."""
        if not self._must_wait(message):
            return False
        self._keep(message.company, filing)
        if not (message.filed or message.date) and self._filed.first_close:
            self._announce(message.company, message.period_end)
        return True

    def listed(self) -> tuple[int, list[WaitingReport]]:
        """Count the reports that wait, and describe the first few to fall due."""
        if self._listed is None:
            waiting = self._waiting
            companies = nsmallest(_MOST_LISTED, waiting, key=lambda one: (waiting[one][0].due, one))
            first = (
                WaitingReport(filing.due, company, filing.report.period_end)
                for company in companies
                for filing in waiting[company][:_MOST_LISTED]
            )
            self._listed = sum(map(len, waiting.values())), nsmallest(_MOST_LISTED, first)
        return self._listed

    def release(self, company: str, day: date) -> list[Filing]:
        """Take out the company's reports that may be used on `day`, in the order they came."""
        waiting = self._waiting.get(company)
        if not waiting or waiting[0].due > day:
            return []
        self._listed = None
        count = bisect_right(waiting, day, key=_due)
        due, self._waiting[company] = waiting[:count], waiting[count:]
        if count == len(waiting):
            del self._waiting[company]
        return sorted(due, key=lambda filing: filing.report.basis.serial)

    def take_back(self, first_close: date) -> None:
        """Hold the reports whose periods end after the first close."""
        for company, accounts in list(self._filed.accounts.items()):
            early = [report for report in accounts.reports if report.period_end > first_close]
            if not early:
                continue
            accounts.reports = accounts.reports[: -len(early)]
            for report in early:
                self._keep(company, Filing(report, report.period_end, accounts.industry))
            self._announce(company, early[0].period_end)
            if not (accounts.reports or accounts.consensus):
                del self._filed.accounts[company]

    def rename(self, old: str, new: str) -> None:
        for filing in self._waiting.pop(old, ()):
            self._keep(new, filing)

    def _must_wait(self, message: Financials) -> bool:
        if self._filed.first_close is None:
            # One that has no date queues behind those that wait, since it may correct them.
            return bool(message.filed or message.date) or message.company in self._waiting
        return message.first_day > (self._context.clock.today or date.min)

    def _keep(self, company: str, filing: Filing) -> None:
        self._listed = None
        insort(self._waiting.setdefault(company, []), filing, key=_due)

    def _announce(self, company: str, period_end: date) -> None:
        self._context.announce(
            "waiting",
            company,
            f"The report of {company} for {period_end} waits until its period has ended. Give "
            "reports their filing dates in filed, or a back-test uses them before they were known.",
            waiting_for=period_end.isoformat(),
        )
