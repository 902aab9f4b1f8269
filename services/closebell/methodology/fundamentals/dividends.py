"""The annualized dividend (Fundamental Data 1.2.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from math import log

from closebell.methodology.fundamentals.periods import a_year_after

SPECIAL_YEARS = 3

_ANNUALIZES_THE_LATEST = frozenset({"US", "CA"})
_USUAL_FREQUENCIES = (1, 2, 4, 12)
_QUARTERLY = 4
_SHORTEST_USUAL_GAP_DAYS = 20


@dataclass(frozen=True, slots=True)
class Payment:
    """A gross dividend on one of today's shares."""

    ex_date: date
    amount: float
    special: bool = False
    frequency: int | None = None


def annualized_dividend(payments: Sequence[Payment], country: str, day: date) -> float:
    """Return a year's dividends as of `day`, from `payments` in order of ex-date."""
    # A dividend is known at the close before its ex-date, and must not count beside last year's.
    day = max([day, *(payment.ex_date for payment in payments)])
    recent = [payment for payment in payments if a_year_after(payment.ex_date) > day]
    years_with_specials = {payment.ex_date.year for payment in payments if payment.special}
    specials = sum(
        payment.amount
        for payment in recent
        if payment.special
        and all(payment.ex_date.year - back in years_with_specials for back in range(SPECIAL_YEARS))
    )
    regular = [payment.amount for payment in recent if not payment.special]
    if regular and country in _ANNUALIZES_THE_LATEST:
        return regular[-1] * _frequency([one for one in payments if not one.special]) + specials
    return sum(regular, 0.0) + specials


def _frequency(regular: Sequence[Payment]) -> int:
    """Return the frequency last stated, or else the one that the last two ex-dates suggest."""
    for payment in reversed(regular):
        if payment.frequency:
            return payment.frequency
    gap = (regular[-1].ex_date - regular[-2].ex_date).days if len(regular) > 1 else 0
    if gap < _SHORTEST_USUAL_GAP_DAYS:
        return _QUARTERLY
    return min(_USUAL_FREQUENCIES, key=lambda frequency: abs(log(frequency * gap / 365)))
