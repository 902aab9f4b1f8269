"""Carries per-share figures through corporate events (Fundamental Data 4)."""

from collections.abc import Mapping, Sequence
from math import prod

from closebell.methodology.events.ledger import Adjustment, Basis, Flow
from closebell.methodology.fundamentals.blanks import product, quotient, total

_DIVIDEND_BAND = (0.8, 1.25)
_SIGNIFICANT_RISE, _SIGNIFICANT_FALL = 0.5, 0.33
_LARGE_LOSS_IN_DOLLARS = 1e9
_TOLERANCE = 1e-9


def since(basis: Basis, adjustments: Sequence[Adjustment]) -> list[Adjustment]:
    return [adjustment for adjustment in adjustments if adjustment.follows(basis)]


def price_factor(adjustments: Sequence[Adjustment]) -> float:
    """Return the factor for past years and for forecasts, which move with the price (4.1, 4.3)."""
    return prod(adjustment.price_factor for adjustment in adjustments)


def dividend_factor(adjustments: Sequence[Adjustment]) -> float:
    """Return the factor for a dividend, which small events leave alone (4.1, 4.3)."""
    lowest, highest = _DIVIDEND_BAND
    return prod(
        adjustment.price_factor
        for adjustment in adjustments
        if not lowest - _TOLERANCE <= adjustment.price_factor <= highest + _TOLERANCE
    )


def carry_shares(shares: float, adjustments: Sequence[Adjustment]) -> float:
    for adjustment in adjustments:
        shares = adjustment.shares_after(shares)
    return shares


def carry_flow(
    flow: Flow, per_share: float | None, shares: float, adjustments: Sequence[Adjustment]
) -> float | None:
    """Adjust a trailing figure. New shares spread a loss, and do not multiply it (4.2 to 4.4)."""
    for adjustment in adjustments:
        if per_share is None:
            break
        after = adjustment.shares_after(shares)
        acquired = (adjustment.acquired or {}).get(flow)
        if acquired is not None:
            per_share = quotient(per_share * shares + acquired, after)
        elif per_share < 0 and adjustment.kind == "capital":
            per_share = quotient(per_share * shares, after)
        else:
            per_share = product(per_share, adjustment.price_factor)
        shares = after
    return per_share


def carry_book_value(
    per_share: float | None, shares: float, adjustments: Sequence[Adjustment]
) -> float | None:
    """Adjust book value per share: pro forma where capital came in (4.2, 4.3)."""
    for adjustment in adjustments:
        after = adjustment.shares_after(shares)
        if adjustment.kind == "capital":
            per_share = quotient(total(product(per_share, shares), adjustment.raised), after)
        else:
            per_share = product(per_share, adjustment.price_factor)
        shares = after
    return per_share


def is_significant(change_in_value: float) -> bool:
    """Tell whether a relative change in full market value changes the business (4.4)."""
    return not -_SIGNIFICANT_FALL + _TOLERANCE < change_in_value < _SIGNIFICANT_RISE - _TOLERANCE


def is_large_loss(trailing_dollars: Mapping[Flow, float]) -> bool:
    """Tell whether a Standard company's loss must show in its acquirer's figures (4.4)."""
    return trailing_dollars.get("earnings", 0.0) < -_LARGE_LOSS_IN_DOLLARS
