"""When a depositary receipt may stand in for a security (Table 3, note 3; Table 8, note 1)."""

from closebell.methodology.exposure.areas import AMERICAS, ASIA_PACIFIC, EMEA, area_of, is_inside
from closebell.methodology.universe import parameters
from closebell.methodology.universe.inputs import Candidate, MarketTerms
from closebell.methodology.universe.rules import exceeds


def can_trade(receipt: Candidate) -> bool:
    return not receipt.suspended and receipt.float_value > parameters.SLACK


def is_in_same_region(receipt: Candidate, security: Candidate) -> bool:
    both = area_of([receipt.venue, security.country])
    return any(is_inside(both, region) for region in (AMERICAS, ASIA_PACIFIC, EMEA))


def liquidity_scale(receipt: Candidate, security: Candidate) -> float:
    """Return what puts a receipt's traded value ratios on the free float that it would carry."""
    return receipt.float_value / max(security.float_value, parameters.SLACK)


def spares_deletion(receipt: Candidate, security: Candidate, market: MarketTerms) -> bool:
    """Tell whether a receipt keeps in the index a member that has run out of foreign room."""
    floor = parameters.ROOM_RECEIPT_RATIO_OTHER
    if market.market_class == "developed":
        floor = parameters.ROOM_RECEIPT_RATIO_DEVELOPED
    if receipt.liquidity is None:
        is_liquid = not receipt.volumes_sent
    else:
        is_liquid = exceeds(receipt.liquidity.ratio_12m * liquidity_scale(receipt, security), floor)
    return (
        is_liquid
        and receipt.receipt is not None
        and receipt.receipt.level >= parameters.ROOM_RECEIPT_LEVEL
        and receipt.venue in parameters.ROOM_RECEIPT_VENUES
    )


def weight_factor(receipt: Candidate, security: Candidate) -> float:
    """Return the factor that gives a receipt the weight of the security behind it."""
    ratio = receipt.receipt and receipt.receipt.ratio
    if not ratio:
        return security.float_value / receipt.float_value
    return security.shares * security.inclusion_factor / ratio * receipt.price / receipt.float_value
