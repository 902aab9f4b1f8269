"""Chain-linked price and total-return levels."""

from dataclasses import dataclass

_FIRST_LEVEL = 1000.0
# No run of absurd prices can take a level to zero or to infinity.
_LEAST, _MOST = 1e-100, 1e100


@dataclass
class Levels:
    price: float = _FIRST_LEVEL
    total_return: float = _FIRST_LEVEL
    #: The holdings' value in US dollars when they last changed, which is usually the last close.
    base: float = 0.0
    #: The growth from the last close up to that change.
    growth: float = 1.0
    #: The growth from deals and exit prices since the last close. It shows at the next one.
    realized: float = 1.0
    #: Dividends that the next close will not find by their holders, as a share of the last value.
    accrued: float = 0.0

    def open(self, value: float) -> None:
        """Start a day with holdings worth `value`."""
        self.base, self.growth = value, 1.0

    def link(self, before: float, after: float) -> None:
        """Change the holdings' value during a day, without moving the level."""
        self.base, self.growth = after, self._growth_to(before)

    def pay_in(self, amount: float) -> None:
        """Count `amount` as having been added to the holdings when the day opened."""
        self.base += amount * self.growth

    def realize(self, gain: float, value: float) -> None:
        """Let the level take a gain, or a loss, on holdings that were worth `value` without it."""
        if value > 0:
            self.realized = _bounded(self.realized * (1 + gain / value))

    def accrue(self, dividends: float, value: float) -> None:
        """Credit the total return with `dividends` on holdings that are worth `value` now."""
        if value > 0:
            self.accrued += dividends / value * self._growth_to(value) * self.realized

    def calculate_close(self, value: float, dividends: float) -> None:
        """End a day with holdings worth `value`, which went ex `dividends` in it."""
        total = self._growth_to(value + dividends) * self.realized + self.accrued
        self.price = _bounded(self.price * self._growth_to(value) * self.realized)
        self.total_return = _bounded(self.total_return * total)
        self.realized, self.accrued = 1.0, 0.0
        self.open(value)

    def _growth_to(self, value: float) -> float:
        if value <= 0 or self.base <= 0:
            return self.growth
        return _bounded(self.growth * (value / self.base))


def _bounded(figure: float) -> float:
    return min(max(figure, _LEAST), _MOST)
