"""The security master as the rule for a message sees it, from the message's date."""

from dataclasses import dataclass
from datetime import date

from closebell.methodology.events.ledger import Adjustment, after_day
from closebell.methodology.events.listings import Listing, Quote
from closebell.processors.context import Clock
from closebell.processors.securities.master import SecurityMaster


@dataclass(frozen=True)
class SituationOn:
    """`Situation` says what each answer means."""

    master: SecurityMaster
    clock: Clock
    day: date | None

    def quote(self, security: str) -> Quote | None:
        return self.master.quote(security)

    def securities_of(self, company: str) -> list[str]:
        return self.master.securities_of(company)

    def subsidiaries_of(self, company: str) -> list[str]:
        return self.master.groups.subsidiaries_of(company)

    def controllers_of(self, company: str) -> list[str]:
        return self.master.groups.controllers_of(company)

    def convert(self, amount: float, source: str, target: str) -> float | None:
        return self.master.rates.convert(amount, source, target)

    def require(self, amount: float, source: str | None, target: str) -> float:
        return self.master.rates.require(amount, source, target)

    def is_priced_since(self, security: str) -> bool:
        price_day = self.master.columns.price_day[self.master.slots[security]]
        return self.day is not None and bool(price_day >= self.day.toordinal())

    def has_closed(self, security: str) -> bool:
        return bool(self.master.columns.reference_price[self.master.slots[security]])

    def cum_price(self, security: str) -> float | None:
        slot, columns, last_close = (
            self.master.slots[security],
            self.master.columns,
            self.clock.last_close,
        )
        is_before = self.day is not None and last_close is not None and last_close < self.day
        if is_before and self.is_priced_since(security) and self.has_closed(security):
            return abs(float(columns.reference_price[slot]))
        return float(columns.price[slot]) if columns.priced[slot] else None

    def early_price(self, listing: Listing) -> float | None:
        return self.master.prices.early_price(listing, self.day)

    def later_adjustments(self, security: str) -> list[Adjustment]:
        slot = self.master.slots.get(security)
        return [] if slot is None else after_day(self.day, self.master.ledger.entries(slot))

    def has_left(self, security: str) -> bool:
        was_there = self.master.names.holder_on(security, self.day) is not None
        return was_there and security not in self.master.slots

    def has_later_count(self, security: str) -> bool:
        count_day = self.master.columns.count_day[self.master.slots[security]]
        return self.day is not None and bool(count_day > self.day.toordinal())

    def formation(self, security: str) -> Adjustment | None:
        day, entries = (
            self.day or self.clock.today,
            self.master.ledger.entries(self.master.slots[security]),
        )
        return next((each for each in entries if (each.kind, each.day) == ("formation", day)), None)
