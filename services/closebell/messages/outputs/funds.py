"""Where a portfolio stands when its holdings come."""

from typing import Literal

from pydantic import Field

from closebell.messages.base import Output
from closebell.messages.outputs.indexes import Headroom, Limit, RegimeFigures
from closebell.messages.topics import OutputTopic


class FundStatus(RegimeFigures, Output):
    """A portfolio at the held prices, as soon as it is published, before any close."""

    topic = OutputTopic.FUNDS
    key_fields = ("index",)

    type: Literal["fund_status"]
    index: str
    name: str | None = None
    rule: str
    value: float | None = Field(description="Net assets. Null with no rate for `currency`.")
    currency: str
    weights: dict[str, float] = Field({}, description="Empty until every holding has a value.")
    unvalued: list[str] = Field([], description="The holdings that lack a price or a rate.")
    limits: list[Limit] | None = None
    headroom: Headroom | None = None
    home_country_weight: float | None = Field(
        None, description="The weight of companies with no filing, whose exposure is all at home."
    )
