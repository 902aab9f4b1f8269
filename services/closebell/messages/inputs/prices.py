"""Prices, exchange rates and the close."""

from typing import Literal

from pydantic import Field

from closebell.messages.base import Input
from closebell.messages.fields import Currency, Date, Flag, Name, NonNegative, Positive
from closebell.messages.topics import InputTopic


class Price(Input):
    """One security's price, in the currency that it is quoted in."""

    topic = InputTopic.PRICES

    type: Literal["price"] = "price"
    security: Name
    price: Positive
    volume: NonNegative | None = Field(None, description="Shares traded so far that day.")
    currency: Currency | None = Field(None, description="Of the price, if not the security's.")


class Prices(Input):
    """Many securities' prices, which move together."""

    topic = InputTopic.PRICES
    entry_maps = ("prices", "volumes")

    type: Literal["prices"] = "prices"
    prices: dict[Name, Positive]
    volumes: dict[Name, NonNegative] | None = Field(None, description="Shares traded that day.")
    currency: Currency | None = Field(None, description="Of the prices, if not each security's.")
    as_of: Date | None = Field(
        None,
        description="For a holdings file's prices: they hold at once, unless a later one is held.",
    )
    origin: Name | None = Field(
        None,
        description="The portfolio whose file these are from. They replace no market price "
        "that an index uses.",
    )


class Fx(Input):
    """Exchange rates."""

    topic = InputTopic.PRICES
    entry_maps = ("rates",)

    type: Literal["fx"] = "fx"
    rates: dict[Currency, Positive] = Field(description="Units per US dollar.")


class Close(Input):
    """Ends a business day. Nothing else moves the business date."""

    topic = InputTopic.CLOSES

    type: Literal["close"] = "close"
    date: Date = Field(description="The day that ends.")
    next: Date | None = Field(None, description="The next business day, if not the calendar's.")
    jump: Flag = Field(False, description="Confirms a date that is over 45 days ahead.")


class Restate(Input):
    """Runs the pending restatement at once, which would otherwise wait for the next close."""

    topic = InputTopic.CLOSES

    type: Literal["restate"] = "restate"


class Reopen(Input):
    """Withdraws the closes of a day and of all later days, so that they can be sent again."""

    topic = InputTopic.CLOSES

    type: Literal["reopen"] = "reopen"
    date: Date = Field(description="The first day whose close is withdrawn.")
