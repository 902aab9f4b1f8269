"""Exchange rates against the US dollar."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from closebell.methodology.rejection import RejectionError

_HUNDREDTHS = {"GBX": "GBP", "ZAc": "ZAR", "ILA": "ILS"}
_RATES_REMEMBERED = 30


@dataclass(frozen=True)
class Rate:
    per_dollar: float
    #: The day's ordinal, or 0 for an undated rate from before the first close.
    day: int


@dataclass
class Rates:
    held: dict[str, Rate] = field(default_factory=dict)
    #: Dated rates sent before there was a calendar. They serve at once but never reach a close:
    #: the same messages also wait for their day.
    provisional: dict[str, Rate] = field(default_factory=dict)
    #: By currency and day: the last few rates before the one that is held, for late prices.
    earlier: dict[str, dict[int, float]] = field(default_factory=dict)
    #: How many batches of rates have come.
    updates: int = 0

    def dollars(self, currency: str, day: int = 0) -> float | None:
        """Return what one unit of `currency` is worth in US dollars, or None with no rate.

        With a day's ordinal, the rate is that day's, or the nearest before it that is remembered.
        """
        if currency == "USD":
            return 1.0
        whole, units = _whole(currency)
        rate = self.provisional.get(whole) or self.held.get(whole)
        if rate is None:
            return None
        per_dollar = rate.per_dollar
        if 0 < day < rate.day and (earlier := self.earlier.get(whole)):
            per_dollar = earlier[
                max((each for each in earlier if each <= day), default=min(earlier))
            ]
        return 1 / (per_dollar * units)

    def convert(self, amount: float, source: str, target: str, day: int = 0) -> float | None:
        """Return `amount` of `source` in `target`, or None if a rate is missing."""
        (source_whole, source_units), (target_whole, target_units) = _whole(source), _whole(target)
        if source_whole == target_whole:
            return amount if source == target else amount * target_units / source_units
        source_dollars, target_dollars = self.dollars(source, day), self.dollars(target, day)
        if source_dollars is None or target_dollars is None:
            return None
        return amount * source_dollars / target_dollars

    def require(self, amount: float, source: str | None, target: str) -> float:
        """Convert an amount that a message gives in `source`, or reject the message."""
        converted = self.convert(amount, source or target, target)
        if converted is None:
            raise RejectionError(
                "currency",
                f"there is no exchange rate from {source} to {target}",
                f"Publish one in an fx message first, or give the amount in {target}",
            )
        return converted

    def check(self, per_dollar: Mapping[str, float]) -> None:
        if per_dollar.get("USD", 1.0) != 1.0:
            raise RejectionError(
                "rates.USD",
                "is not 1, so these rates have some other base",
                "Give every rate in units per US dollar",
            )

    def update(self, per_dollar: Mapping[str, float], day: int, *, provisional: bool) -> None:
        """Hold each rate, unless one of a later day is held already."""
        self.updates += 1
        table = self.provisional if provisional else self.held
        for currency, value in per_dollar.items():
            whole, units = _whole(currency)
            rate, held = Rate(value / units, day), table.get(whole)
            if held and held.day != day and not provisional:
                self._remember(whole, held if held.day < day else rate)
            if held is None or held.day <= day:
                table[whole] = rate
                if not provisional:
                    self.provisional.pop(whole, None)

    def _remember(self, currency: str, rate: Rate) -> None:
        earlier = self.earlier.setdefault(currency, {})
        earlier[rate.day] = rate.per_dollar
        if len(earlier) > _RATES_REMEMBERED:
            del earlier[min(earlier)]


def whole_currency(currency: str) -> str:
    """Return GBP for GBX and the like, and any other currency as it is."""
    return _HUNDREDTHS.get(currency, currency)


def _whole(currency: str) -> tuple[str, int]:
    """Return the currency that `currency` is a unit of, and how many such units make one."""
    return (_HUNDREDTHS[currency], 100) if currency in _HUNDREDTHS else (currency, 1)
