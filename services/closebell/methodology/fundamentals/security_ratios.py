"""A security's figures, and the ratios that its price makes of them (Fundamental Data 2 and 5)."""

from typing import NamedTuple

from closebell.methodology.fundamentals.balance_sheets import leverage
from closebell.methodology.fundamentals.blanks import quotient
from closebell.methodology.fundamentals.growth import internal_growth, short_term_growth


class Measures(NamedTuple):
    """All that is known of a security without its price. Amounts are per share."""

    eps: float | None = None
    sps: float | None = None
    ceps: float | None = None
    bvps: float | None = None
    eps_12f: float | None = None
    eps_12b: float | None = None
    prior_claims: float | None = None
    debt: float | None = None
    assets: float | None = None
    dps: float | None = None
    roe: float | None = None
    egro: float | None = None
    sgro: float | None = None
    egrlf: float | None = None


#: The measures that are amounts in the currency of the company's accounts.
AMOUNTS = Measures._fields[: Measures._fields.index("dps")]


def security_ratios(
    measures: Measures, price: float | None, month_end_price: float | None
) -> dict[str, float | None]:
    """Return every ratio but the dividend yield. Amounts and prices are in one currency."""
    return {
        "pe": quotient(price, measures.eps),
        "ps": quotient(price, measures.sps),
        "pce": quotient(price, measures.ceps),
        "pbv": quotient(price, measures.bvps),
        "pe_forward": quotient(price, measures.eps_12f),
        "roe": measures.roe,
        "g": internal_growth(measures.roe, quotient(measures.dps, measures.eps)),
        "egro": measures.egro,
        "sgro": measures.sgro,
        "egrsf": short_term_growth(measures.eps_12f, measures.eps_12b),
        "egrlf": measures.egrlf,
        "market_leverage": leverage(month_end_price, measures.prior_claims),
        "book_leverage": leverage(measures.bvps, measures.prior_claims),
        "debt_to_assets": quotient(measures.debt, measures.assets),
    }
