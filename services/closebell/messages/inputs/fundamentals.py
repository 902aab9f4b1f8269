"""Financial reports and analysts' estimates."""

from typing import Literal

from closebell.messages.base import Input
from closebell.messages.fields import Count, Currency, Date, Flag, Name, Number, Positive
from closebell.messages.topics import InputTopic


class Financials(Input):
    """A fiscal or interim report."""

    topic = InputTopic.FILINGS

    type: Literal["financials"] = "financials"
    company: Name
    period_end: Date
    months: Count = 12
    currency: Currency | None = None
    shares: Positive
    shares_date: Date | None = None
    sales: Number | None = None
    earnings: Number | None = None
    depreciation: Number | None = None
    book_value: Number | None = None
    consolidated: Flag = True
    correction: Flag = False


class Estimates(Input):
    """Analysts' consensus forecasts."""

    topic = InputTopic.FILINGS

    type: Literal["estimates"] = "estimates"
    company: Name
    eps: dict[Date, Number]
    currency: Currency | None = None
    long_term_growth: Number | None = None
    contributors: Count | None = None
