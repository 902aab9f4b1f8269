"""The public topics, by short name. On Kafka each name carries a prefix."""

from enum import StrEnum


class InputTopic(StrEnum):
    """Where users publish. Of two messages appended at one instant, the one listed first leads."""

    REFERENCE = "reference"
    GDP = "gdp"
    FILINGS = "filings"
    PRICES = "prices"
    CORPORATE_EVENTS = "corporate-events"
    CLOSES = "closes"


class OutputTopic(StrEnum):
    """Where users subscribe."""

    EXPOSURES = "exposures"
    INDEX_EXPOSURES = "index-exposures"
    BREACH_ALERTS = "breach-alerts"
    REBALANCES = "rebalances"
    INDEXES = "indexes"
    FUNDAMENTALS = "fundamentals"
    MONTH_ENDS = "month-ends"
    ANNOUNCEMENTS = "announcements"
    DEAD_LETTERS = "dead-letters"
    FUNDS = "funds"
    RESTATEMENTS = "restatements"


COMPACTED = frozenset({OutputTopic.EXPOSURES, OutputTopic.FUNDAMENTALS})
