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

    def open(self, value: float) -> None:
        """Start a day with holdings worth `value`."""
        self.base, self.growth = value, 1.0

    def link(self, before: float, after: float) -> None:
        """Change the holdings' value during a day, without moving the level."""
        self.base, self.growth = after, self._growth_to(before)

    def pay_in(self, amount: float) -> None:
        """Count `amount` as having been added to the holdings when the day opened."""
        self.base += amount * self.growth

    def calculate_close(self, value: float, dividends: float) -> None:
        """End a day with holdings worth `value`, which went ex `dividends` in it."""
        self.price = _bounded(self.price * self._growth_to(value))
        self.total_return = _bounded(self.total_return * self._growth_to(value + dividends))
        self.open(value)

    def _growth_to(self, value: float) -> float:
        if value <= 0 or self.base <= 0:
            return self.growth
        return _bounded(self.growth * (value / self.base))


def _bounded(figure: float) -> float:
    return min(max(figure, _LEAST), _MOST)
