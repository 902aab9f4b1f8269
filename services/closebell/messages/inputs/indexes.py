"""Indexes and portfolios."""

from typing import Literal

from pydantic import Field

from closebell.messages import limits
from closebell.messages.base import Input
from closebell.messages.fields import Count, CountryCode, Currency, Label, Name, Number, Positive
from closebell.messages.inputs.universe import SizeSegmentTerms
from closebell.messages.topics import InputTopic

RuleName = Literal["10/40", "25/50", "20/35"]


class Index(SizeSegmentTerms, Input):
    """Defines an index, which launches at the next close."""

    topic = InputTopic.REFERENCE

    type: Literal["index"] = "index"
    index: Name
    method: Literal["market_cap", "capped", "exposure", "size_segment"]
    name: Label | None = None
    securities: list[Name] | None = Field(None, min_length=1, max_length=limits.INDEX_MEMBERS)
    countries: list[CountryCode] | None = Field(None, min_length=1)
    sectors: list[Name] | None = Field(None, min_length=1)
    parent: Name | None = None
    rule: RuleName | None = None
    target: Label | None = None
    companies: Count | None = None


class Portfolio(Input):
    """A user's own fund: watched and measured like an index, and never rebalanced."""

    topic = InputTopic.REFERENCE

    type: Literal["portfolio"] = "portfolio"
    portfolio: Name
    name: Label | None = None
    holdings: dict[Name, Positive] = Field(max_length=limits.INDEX_MEMBERS)
    cash: Number = 0.0
    currency: Currency = Field("USD", description="Of the cash.")
    rule: RuleName = "10/40"
    benchmark: Name | None = None


class Retire(Input):
    """Ends an index or portfolio that no other depends on."""

    topic = InputTopic.REFERENCE

    type: Literal["retire"] = "retire"
    index: Name
