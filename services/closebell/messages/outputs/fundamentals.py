"""Ratios of securities and of indexes. A figure that cannot be computed is null."""

import datetime
from typing import Literal

from pydantic import Field

from closebell.messages.base import Figures, Output
from closebell.messages.topics import OutputTopic


class Ratios(Figures):
    """What securities and indexes both have. Yields and rates of growth are fractions."""

    pe: float | None = Field(description="Price to trailing earnings; negative for a loss.")
    ps: float | None = Field(description="Price to trailing sales.")
    pce: float | None = Field(description="Price to trailing cash earnings.")
    pbv: float | None = Field(description="Price to book value.")
    pe_forward: float | None = Field(description="Price to the next twelve months' earnings.")
    dividend_yield: float | None = Field(description="Annualized dividends over the price.")
    roe: float | None = Field(description="Return on equity.")
    g: float | None = Field(description="Current internal growth rate.")
    egro: float | None = Field(description="Five-year trend of earnings per share, a year.")
    sgro: float | None = Field(description="Five-year trend of sales per share, a year.")
    egrsf: float | None = Field(description="Short-term forward growth of earnings per share.")
    egrlf: float | None = Field(description="Long-term forward growth of earnings per share.")
    market_leverage: float | None = Field(
        description="Last month end's market value, preferred equity and long-term debt, "
        "over that market value."
    )
    book_leverage: float | None = Field(description="The same, with book value for market value.")
    debt_to_assets: float | None = Field(
        description="Long-term debt and current liabilities, over total assets."
    )


class BalanceSheetItems(Figures):
    """The company's latest balance sheet, as reported."""

    period_end: datetime.date
    fixed_assets: float | None
    investments: float | None
    other_assets: float | None
    current_assets: float | None
    total_assets: float | None
    book_value: float | None
    preferred_equity: float | None
    other_liabilities: float | None
    long_term_debt: float | None
    current_liabilities: float | None
    total_liabilities: float | None = Field(description="With equity, so it matches the assets.")


class SecurityRatios(Ratios, Output):
    """Sent at the first close after a security's inputs change, and at each month's last."""

    topic = OutputTopic.FUNDAMENTALS
    key_fields = ("type", "security")

    type: Literal["security_ratios"]
    security: str
    company: str
    price: float | None = Field(description="The price behind the ratios.")
    price_currency: str = Field(description="Of price and dps.")
    currency: str = Field(description="Of the other per-share figures and the balance sheet.")
    eps: float | None = Field(description="Trailing twelve months' earnings per share.")
    sps: float | None = Field(description="Trailing twelve months' sales per share.")
    ceps: float | None = Field(description="Trailing twelve months' cash earnings per share.")
    dps: float | None = Field(description="Annualized dividends per share.")
    bvps: float | None = Field(description="The latest book value per share.")
    eps_12f: float | None = Field(description="Earnings per share, twelve months forward.")
    eps_12b: float | None = Field(description="Earnings per share, twelve months backward.")
    earnings_date: datetime.date | None = Field(description="The end of the months behind eps.")
    book_value_date: datetime.date | None
    pro_forma: bool = Field(description="Earnings include an estimate for a company taken over.")
    hyperinflationary: bool = Field(description="The latest report meets the inflation test.")
    balance_sheet: BalanceSheetItems | None


class IndexRatios(Ratios, Output):
    """Sent at each close, for every index and portfolio."""

    topic = OutputTopic.FUNDAMENTALS
    key_fields = ("type", "index")

    type: Literal["index_ratios"]
    index: str
    index_eps: float | None = Field(description="The level over pe.")
    index_eps_forward: float | None = Field(description="The level over pe_forward.")
    index_eps_growth: float | None = Field(description="Since the same month's end a year ago.")
    index_eps_forward_growth: float | None = Field(description="Likewise, of index_eps_forward.")
    estimated_daily_yield: float | None = Field(
        description="Last month end's dividends, at today's prices and weights."
    )
    coverage: dict[str, float] = Field(
        description="By ratio: the share of the members' value that has its figure. Zero entries "
        "are left out."
    )
