"""When an error is large enough for a revision (Fundamental Data, Appendix III)."""

from collections.abc import Mapping
from datetime import date

from closebell.methodology.fundamentals.blanks import quotient
from closebell.methodology.fundamentals.periods import a_year_after

SECURITY_THRESHOLD = 0.0025
INDEX_THRESHOLD = 0.001

_BOOK_VALUE_THRESHOLD = 0.005
_TOLERANCE = 1e-12
_YIELDS = {
    "earnings_yield": "pe",
    "cash_earnings_yield": "pce",
    "sales_yield": "ps",
    "book_value_yield": "pbv",
}

Ratios = Mapping[str, float | None]


def yield_errors(incorrect: Ratios, correct: Ratios) -> dict[str, float]:
    """Return each correct yield less the incorrect one, where they differ. A blank yields 0."""
    before, after = _yields(incorrect), _yields(correct)
    return {name: after[name] - before[name] for name in after if after[name] != before[name]}


def is_material(errors: Mapping[str, float], threshold: float) -> bool:
    """Test errors against a threshold. Book value has its own, for securities and indexes alike."""
    return any(
        abs(error) - _TOLERANCE
        > (_BOOK_VALUE_THRESHOLD if name == "book_value_yield" else threshold)
        for name, error in errors.items()
    )


def is_in_correction_period(first_used: date, day: date) -> bool:
    return day <= a_year_after(first_used)


def _yields(ratios: Ratios) -> dict[str, float]:
    yields = {name: quotient(1.0, ratios[multiple]) or 0.0 for name, multiple in _YIELDS.items()}
    return yields | {"dividend_yield": ratios["dividend_yield"] or 0.0}
