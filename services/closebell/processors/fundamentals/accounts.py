"""What is remembered of each company and security. Ratios are worked out from it as needed."""

from dataclasses import dataclass, field
from datetime import date

from closebell.methodology.fundamentals.adjustments import Adjustment, Basis
from closebell.methodology.fundamentals.comparability import Industry
from closebell.methodology.fundamentals.reports import Report
from closebell.processors.securities.changes import Listing


@dataclass(frozen=True, slots=True)
class Consensus:
    """Analysts' estimates, per ordinary share."""

    eps: dict[date, float]
    basis: Basis
    currency: str | None = None
    long_term_growth: float | None = None


@dataclass(slots=True)
class Accounts:
    #: Oldest first. Only the newest that has a balance sheet keeps it.
    reports: list[Report] = field(default_factory=list)
    consensus: Consensus | None = None
    industry: Industry | None = None
    #: For a company born of a merger: its own reports are never on an earlier share basis.
    formed: date | None = None

    @property
    def currency(self) -> str | None:
        if self.reports:
            return self.reports[-1].currency
        return self.consensus.currency if self.consensus else None


@dataclass(frozen=True, slots=True)
class Paid:
    """A dividend as it was declared. Its basis is its ex-date."""

    basis: Basis
    amount: float
    currency: str
    special: bool = False
    frequency: int | None = None


@dataclass(slots=True)
class History:
    """A security's corporate events, oldest first."""

    adjustments: list[Adjustment] = field(default_factory=list)
    dividends: list[Paid] = field(default_factory=list)


@dataclass
class Ledger:
    accounts: dict[str, Accounts] = field(default_factory=dict)
    histories: dict[str, History] = field(default_factory=dict)
    serial: int = 0
    #: The day that stands in for the date of whatever came undated before it.
    first_close: date | None = None
    #: Once any dividend has come, a security with none is taken to pay none.
    has_dividends: bool = False

    def next_serial(self) -> int:
        self.serial += 1
        return self.serial

    def reports(self, company: str) -> list[Report]:
        accounts = self.accounts.get(company)
        return accounts.reports if accounts else []

    def adjustments(self, security: str) -> list[Adjustment]:
        history = self.histories.get(security)
        return history.adjustments if history else []

    def history(self, security: str) -> History:
        return self.histories.setdefault(security, History())

    def covers(self, listing: Listing) -> bool:
        """Tell whether a security has a report, an estimate or a dividend."""
        history = self.histories.get(listing.security)
        return listing.company in self.accounts or bool(history and history.dividends)
