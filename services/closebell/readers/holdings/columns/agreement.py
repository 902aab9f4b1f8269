"""Tests whether columns of figures say the same thing twice, as those of a fund do."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

#: Bonds are priced in percent of par, and some shares in pence, and Japan's trusts by 10,000 units.
#: An option is for 100 shares.
_PRICE_UNITS = (1.0, 0.01, 0.0001, 100.0)
#: Values may be in thousands or millions, or in India's lakhs or crores. Below zero,
#: it is the quantities that are.
_POWERS = (3, 5, 6, 7, -3, -6)
_CLOSE, _ROUGH = 0.005, 0.1
#: Fewer different rows than this may agree by chance.
_ENOUGH_ROWS = 3
#: Among more rows than this, some have the same ratio by chance.
_MOST_COMPARED = 30


class Agreement(IntEnum):
    NO = -1
    #: Too few rows, or a gap that stale prices, accrued interest or exchange rates would explain.
    OPEN = 0
    YES = 1


@dataclass(frozen=True)
class Figures:
    """A column's figures in some rows, with NaN where a row has none."""

    values: Floats
    #: The most that rounding can have moved each.
    rounding: float = 0.0

    def times(self, other: "Figures") -> "Figures":
        return Figures(self.values * other.values)


def product(
    quantity: Figures, price: Figures, value: Figures, markets: Floats, names_currency: bool
) -> tuple[Agreement, int]:
    """Is quantity times price the value? Also return the power of ten that the values lack.

    Rows with the same number in `markets` have the same currency. Unless the table
    `names_currency`, some of its prices must be in that of the values.
    """
    quantities, prices, values, markets = _different_rows(markets, quantity, price, value)
    if not len(values):
        return Agreement.OPEN, 0
    ratios = values / (quantities * prices)
    slack = _CLOSE + price.rounding / prices + value.rounding / values
    if quantity.rounding < 0.5:
        slack += quantity.rounding / quantities
    slack = np.minimum(slack, _ROUGH)
    found = Agreement(len(values) >= _ENOUGH_ROWS)
    if _are_near(ratios, slack) >= 0.5:
        return found, 0
    power = -round(math.log10(sorted(ratios)[len(ratios) // 2]))
    if power in _POWERS and np.mean(abs(ratios * 10.0**power - 1) <= slack) > 0.6:
        return found, power
    some = np.log(ratios[:: -(-len(ratios) // _MOST_COMPARED)])
    in_groups = np.mean((abs(some[:, None] - some) < _CLOSE).sum(axis=1) > 1) >= 0.6
    in_groups &= names_currency or _are_near(ratios, slack) > 0
    is_open = in_groups or _are_near(ratios, _ROUGH) >= 0.5 or _follow_markets(ratios, markets)
    return Agreement.OPEN if is_open else Agreement.NO, 0


def proportion(size: Figures, weight: Figures, markets: Floats) -> Agreement:
    """Are the sizes in proportion to the weights?"""
    sizes, weights, markets = _different_rows(markets, size, weight)
    is_precise = weights > 10 * weight.rounding
    if is_precise.sum() >= _ENOUGH_ROWS:
        sizes, weights, markets = sizes[is_precise], weights[is_precise], markets[is_precise]
    if len(sizes) < 2:
        return Agreement.OPEN
    ratios = sizes / weights
    gaps = abs(ratios / np.median(ratios[weights >= np.median(weights)]) - 1)
    gaps -= weight.rounding / weights + np.minimum(size.rounding / sizes, _ROUGH)
    if np.mean(gaps <= 2 * _CLOSE) >= 0.8 and is_precise.sum() >= _ENOUGH_ROWS:
        return Agreement.YES
    is_open = np.mean(gaps <= _ROUGH) >= 0.6 or _follow_markets(ratios, markets)
    return Agreement.OPEN if is_open else Agreement.NO


def is_exact(quantity: Figures, price: Figures, value: Figures, weight: Figures) -> bool:
    """Tell whether every row agrees in both ways, but for rounding."""
    each = quantity, price, value, weight
    quantities, prices, values, weights, _ = _different_rows(np.zeros(len(value.values)), *each)
    if len(values) < _ENOUGH_ROWS:
        return False
    slack = 1e-9 + value.rounding / values
    multiplies = abs(quantities * prices / values - 1) <= slack + price.rounding / prices
    shares = values * weights.sum() / values.sum()
    is_proportional = abs(shares / weights - 1) <= slack + 2 * weight.rounding / weights + 1e-5
    return bool(multiplies.all() and is_proportional.all())


def _different_rows(markets: Floats, *columns: Figures) -> list[Floats]:
    """Return the columns and the markets, without signs, repeats, or rows that lack a figure."""
    rows = abs(np.column_stack([column.values for column in columns]))
    is_whole = ((rows > 1e-30) & (rows < 1e30)).all(axis=1)
    return list(np.unique(np.column_stack([rows, markets])[is_whole], axis=0).T)


def _are_near(ratios: Floats, slack: Floats | float) -> float:
    near = [abs(ratios / unit - 1) <= slack for unit in _PRICE_UNITS]
    return float(np.mean(np.any(near, axis=0)))


def _follow_markets(ratios: Floats, markets: Floats) -> bool:
    """Tell whether each of several markets has a ratio of its own, as an exchange rate is."""
    each = [ratios[markets == market] for market in np.unique(markets)]
    alike = sum(int((abs(own / np.median(own) - 1) <= _ROUGH / 2).sum()) for own in each)
    return len(each) > 1 and alike >= 0.8 * len(ratios)
