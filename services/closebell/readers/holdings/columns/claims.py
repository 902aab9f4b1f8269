"""What each column of figures may be, by its heading alone."""

from enum import IntEnum

from closebell.readers.tables.headings import Column, Headings
from closebell.readers.vocabulary.names import ROLES, known_keys

FIGURE_ROLES = ("quantity", "price", "value", "weight")


class Claim(IntEnum):
    """How strongly a heading says that its column has a role."""

    #: It says nothing that is known, so only the figures can show the role.
    UNKNOWN = 0
    HINTED = 1
    POSSIBLE = 2
    SURE = 3
    GIVEN = 4


def claims_of(column: Column, *, is_percent: bool) -> dict[str, Claim]:
    if column.is_given:
        return {column.key: Claim.GIVEN} if column.key in FIGURE_ROLES else {}
    roles = ("weight",) if is_percent else FIGURE_ROLES
    is_other = bool(column.words & ROLES["other"].words) and column.meaning != "shares"
    if (
        not is_percent
        and column.key in ROLES["price"].names
        and column.words & ROLES["value"].words
    ):
        # An index's "closing value" is its price. A holding's is its value.
        claims = {"value": Claim.POSSIBLE, "price": Claim.UNKNOWN}
    elif sure := [role for role in roles if column.key in ROLES[role].names]:
        claims = {sure[0]: Claim.UNKNOWN if is_other else Claim.SURE}
    elif possible := [role for role in roles if column.key in ROLES[role].maybe]:
        claims = dict.fromkeys(possible, Claim.UNKNOWN if is_other else Claim.POSSIBLE)
    elif is_percent:
        claims = {} if is_other else {"weight": Claim.HINTED}
    elif column.is_known:
        # Figures may prove an "open quantity". They would prove a cost's price and value too.
        is_count = is_other and column.words & ROLES["quantity"].words - {"par"}
        claims = {"quantity": Claim.UNKNOWN} if is_count and column.key not in known_keys() else {}
    else:
        hinted = [role for role in roles if column.words & ROLES[role].words]
        claims = dict.fromkeys(roles, Claim.UNKNOWN)
        claims |= {hinted[0]: Claim.HINTED} if len(hinted) == 1 else {}
    if column.currency and claims.get("quantity") is Claim.UNKNOWN:
        del claims["quantity"]
    if claims.get("value") and column.words & {"local", "外貨", "fw", "lokal", "locale"}:
        claims["value"] = Claim.HINTED
    elif claims.get("value") and is_in_one_currency(column):
        claims["value"] = max(claims["value"], Claim.POSSIBLE)
    return claims


def is_in_one_currency(column: Column) -> bool:
    return column.currency is not None or "base" in column.words


def may_size_holdings(headings: Headings) -> bool:
    """Tell whether some heading names, or hints at, a quantity, a value or a weight."""
    for column in headings.named:
        claims = claims_of(column, is_percent=column.power == -2)
        if any(claim and role != "price" for role, claim in claims.items()):
            return True
    return bool(headings.role("market_cap") or headings.role("shares_outstanding"))
