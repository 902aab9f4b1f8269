"""What the rule for an event may ask about the securities, as of the event's date."""

from typing import Protocol

from closebell.methodology.events.ledger import Adjustment
from closebell.methodology.events.listings import Listing, Quote


class Situation(Protocol):
    """It answers questions and changes nothing."""

    def quote(self, security: str) -> Quote | None: ...

    def securities_of(self, company: str) -> list[str]: ...

    def subsidiaries_of(self, company: str) -> list[str]: ...

    def controllers_of(self, company: str) -> list[str]:
        """Return the company, and each company or group entity above it."""

    def convert(self, amount: float, source: str, target: str) -> float | None:
        """Return None if an exchange rate is missing."""

    def require(self, amount: float, source: str | None, target: str) -> float:
        """Convert an amount that the message gives, or raise `RejectionError`."""

    def is_priced_since(self, security: str) -> bool:
        """Tell whether the held price is dated on or after the event."""

    def has_closed(self, security: str) -> bool:
        """Tell whether the security had a price at the last close."""

    def cum_price(self, security: str) -> float | None:
        """Return the price from before the event where that is known, and else the held one."""

    def early_price(self, listing: Listing) -> float | None:
        """Return a price that came for a security before it was defined."""

    def later_adjustments(self, security: str) -> list[Adjustment]:
        """Return the ledger's entries that are dated after the event."""

    def has_left(self, security: str) -> bool:
        """Tell whether the security that had the name on the event's date has gone since."""

    def has_later_count(self, security: str) -> bool:
        """Tell whether the shares outstanding that are held are dated after the event."""

    def formation(self, security: str) -> Adjustment | None:
        """Return the entry of another spin-off that formed the security on the event's day."""
