"""What economic exposure is computed from."""

from typing import Literal

from pydantic import Field

from closebell.messages import limits
from closebell.messages.base import Input, Terms
from closebell.messages.fields import (
    Count,
    CountryCode,
    Currency,
    Date,
    Flag,
    Label,
    Name,
    Number,
    Positive,
)
from closebell.messages.topics import InputTopic


class Segment(Terms):
    name: Label
    revenue: Number
    countries: list[CountryCode] | None = None


class BusinessLine(Terms):
    name: Label
    revenue: Number | None = None
    segments: list[Segment] | None = Field(None, max_length=limits.SEGMENTS_PER_FILING)


class Segments(Input):
    """A company's revenue by place, as it filed it."""

    topic = InputTopic.FILINGS

    type: Literal["segments"] = "segments"
    company: Name
    period_end: Date
    currency: Currency | None = None
    country: CountryCode | None = None
    total_revenue: Positive | None = None
    basis: str = "destination"
    pro_forma: Flag = False
    correction: Flag = False
    segments: list[Segment] | None = Field(None, max_length=limits.SEGMENTS_PER_FILING)
    business_lines: list[BusinessLine] | None = None
    statement: Label | None = None


class Gdp(Input):
    """One year's nominal GDP."""

    topic = InputTopic.GDP
    entry_maps = ("gdp",)

    type: Literal["gdp"] = "gdp"
    year: Count = Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)
    gdp: dict[CountryCode, Positive] = Field(description="In US dollars.")


class Country(Input):
    """Overrides a country's market classification."""

    topic = InputTopic.REFERENCE

    type: Literal["country"] = "country"
    country: CountryCode
    market: Literal["developed", "emerging", "frontier", "standalone"]


class Alias(Input):
    """Teaches a segment label."""

    topic = InputTopic.REFERENCE

    type: Literal["alias"] = "alias"
    label: Label
    countries: list[CountryCode] | None = None
    non_geographic: Flag = False
