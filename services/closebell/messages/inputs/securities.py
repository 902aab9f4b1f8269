"""Securities."""

from typing import Literal

from pydantic import Field

from closebell.messages.base import Input, Terms
from closebell.messages.fields import CountryCode, Currency, Fraction, Label, Name, Positive
from closebell.messages.topics import InputTopic


class SecurityTerms(Terms):
    """What describes a security. A message changes only the fields that it has."""

    shares: Positive | None = Field(None, description="Shares outstanding.")
    country: CountryCode | None = None
    currency: Currency | None = Field(None, description="Of its prices. USD by default.")
    company: Name | None = Field(None, description="The issuer. The security by default.")
    group: Name | None = Field(None, description="The group entity. The company by default.")
    name: Label | None = None
    sector: Name | None = None
    inclusion_factor: Fraction | None = Field(
        None, description="The part that indexes count: 1, or worked out from the free float."
    )
    free_float: Fraction | None = None
    foreign_limit: Fraction | None = None
    receipt_ratio: Positive | None = Field(
        None, description="For a depositary receipt: the ordinary shares behind one receipt."
    )


class Security(SecurityTerms, Input):
    """Defines a security, which takes `shares` and `country`, or changes one."""

    topic = InputTopic.REFERENCE

    type: Literal["security"] = "security"
    security: Name
