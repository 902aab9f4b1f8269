"""Traded value ratios and frequency of trading (End Notes), for all securities at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from closebell.methodology.universe.parameters import LiquidityFloor
from closebell.methodology.universe.rules import Finding, ReviewRule, shortfall

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

MONTHS = 12
_QUARTER = 3
_AVERAGED_MONTHS = (12, 6, 3, 1)
# A smaller free-float value, in the security's currency, is too near zero to divide by.
_LEAST_VALUE = 1e-9


@dataclass(frozen=True, slots=True)
class Liquidity:
    """One security's measures. Those of a quarter in which it could not trade are None."""

    ratio_12m: float
    frequency_12m: float
    ratio_3m: float | None
    frequency_3m: float | None
    #: The lowest of the last four quarters.
    lowest_ratio_3m: float
    lowest_frequency_3m: float


def monthly_ratios(
    values: Floats, counted: Flags, month_days: Floats, float_values: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return each security's median traded value ratio, its days traded, and its days counted.

    `values` has a row of traded values a day. `counted` marks the days on which a security could
    have traded, and its ratio is scaled from those to the `month_days` of its market.
    """
    trading = counted & (values > 0)
    traded, days = trading.sum(axis=0), counted.sum(axis=0)
    ordered = np.sort(np.where(trading, values, np.inf), axis=0)
    columns = np.arange(values.shape[1])
    middle = ordered[np.maximum(traded - 1, 0) // 2, columns] + ordered[traded // 2, columns]
    known = (traded > 0) & (float_values > _LEAST_VALUE)
    ratios = np.zeros(len(columns))
    traded_value = middle[known] / 2 * traded[known] * (month_days[known] / days[known])
    ratios[known] = traded_value / float_values[known]
    return ratios, traded.astype(np.float64), days.astype(np.float64)


def measure(ratios: Floats, traded: Floats, counted: Floats) -> list[Liquidity | None]:
    """Return each security's liquidity from twelve monthly rows, newest first.

    A month with no day counted is passed over, and a security with no other month has None.
    """
    quarters = [slice(start, start + _QUARTER) for start in range(0, MONTHS, _QUARTER)]
    quarter_ratios = np.array([_annual_ratio(ratios[rows], counted[rows]) for rows in quarters])
    frequencies = np.array([_frequency(traded[rows], counted[rows]) for rows in quarters])
    measures = zip(
        _annual_ratio(ratios, counted).tolist(),
        _frequency(traded, counted).tolist(),
        quarter_ratios[0].tolist(),
        frequencies[0].tolist(),
        np.fmin.reduce(quarter_ratios).tolist(),
        np.fmin.reduce(frequencies).tolist(),
        counted.sum(axis=0).tolist(),
        counted[quarters[0]].sum(axis=0).tolist(),
        strict=True,
    )
    return [
        Liquidity(year, days, ratio if recent else None, frequency if recent else None, low, rare)
        if known
        else None
        for year, days, ratio, frequency, low, rare, known, recent in measures
    ]


def _annual_ratio(ratios: Floats, counted: Floats) -> Floats:
    """Average the latest 12, 6, 3 or 1 months that there are, and annualize. NaN with none."""
    known = counted > 0
    enough = [known.sum(axis=0) >= months for months in _AVERAGED_MONTHS]
    months = np.select(enough, _AVERAGED_MONTHS, np.nan)
    used = known & (known.cumsum(axis=0) <= months)
    annual: Floats = (ratios * used).sum(axis=0) / months * MONTHS
    return annual


def _frequency(traded: Floats, counted: Floats) -> Floats:
    days = counted.sum(axis=0)
    frequency: Floats = traded.sum(axis=0) / np.where(days > 0, days, np.nan)
    return frequency


def newcomer_failure(
    liquidity: Liquidity, floor: LiquidityFloor, *, quarterly: bool, scale: float = 1.0
) -> Finding | None:
    """Test a non-constituent (Table 2). `scale` puts its ratios on another free-float value."""
    frequency_12m = 0.0 if quarterly else floor.frequency_12m
    return (
        shortfall(ReviewRule.TRADED_VALUE_12M, liquidity.ratio_12m * scale, floor.ratio_12m)
        or shortfall(ReviewRule.TRADED_VALUE_3M, liquidity.lowest_ratio_3m * scale, floor.ratio_3m)
        or shortfall(ReviewRule.FREQUENCY_3M, liquidity.lowest_frequency_3m, floor.frequency_3m)
        or shortfall(ReviewRule.FREQUENCY_12M, liquidity.frequency_12m, frequency_12m)
    )


def member_failure(
    liquidity: Liquidity, floor: LiquidityFloor, *, quarterly: bool, scale: float = 1.0
) -> Finding | None:
    """Test a constituent (Table 2): on the latest quarter, and twice a year on twelve months."""
    failure = None
    if not quarterly:
        failure = shortfall(
            ReviewRule.TRADED_VALUE_12M, liquidity.ratio_12m * scale, floor.ratio_12m
        ) or shortfall(ReviewRule.FREQUENCY_12M, liquidity.frequency_12m, floor.frequency_12m)
    if failure or liquidity.ratio_3m is None or liquidity.frequency_3m is None:
        return failure
    return shortfall(
        ReviewRule.TRADED_VALUE_3M, liquidity.ratio_3m * scale, floor.ratio_3m
    ) or shortfall(ReviewRule.FREQUENCY_3M, liquidity.frequency_3m, floor.frequency_3m)
