"""Securities."""

from typing import Literal

from pydantic import Field

from closebell.messages.base import Input, Terms
from closebell.messages.fields import (
    Count,
    CountryCode,
    Currency,
    Date,
    Flag,
    Fraction,
    Label,
    Name,
    Positive,
)
from closebell.messages.topics import InputTopic

SecurityType = Literal[
    "common",
    "preferred",
    "reit",
    "income_trust",
    "depositary_receipt",
    "mutual_fund",
    "etf",
    "derivative",
    "limited_partnership",
    "investment_trust",
    "other",
]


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
    free_float: Fraction | None = Field(None, description="The part that the public can buy.")
    foreign_limit: Fraction | None = Field(None, description="The most that foreigners may own.")
    foreign_room: Fraction | None = Field(
        None, description="The part of the foreign limit that is still free."
    )
    security_type: SecurityType | None = Field(None, description="Common stock by default.")
    listed: Flag | None = Field(
        None, description="False for an unlisted class, which only adds to its company's size."
    )
    listing_date: Date | None = Field(None, description="Its first day of trading.")
    listing_country: CountryCode | None = Field(
        None, description="Where it trades, if not in its own country."
    )
    suspended: Flag | None = Field(None, description="True until trading in it resumes.")
    underlying: Name | None = Field(
        None, description="For a depositary receipt: the security that it stands for."
    )
    receipt_level: Count | None = Field(
        None, ge=1, le=3, description="For a depositary receipt: its level, 1, 2 or 3."
    )
    receipt_ratio: Positive | None = Field(
        None, description="For a depositary receipt: the ordinary shares behind one receipt."
    )
    class_ratio: Positive | None = Field(
        None, description="For a class with unequal rights: the reported shares that one counts as."
    )


class Security(SecurityTerms, Input):
    """Defines a security, which takes `shares` and `country`, or changes one."""

    topic = InputTopic.REFERENCE

    type: Literal["security"] = "security"
    security: Name
    if_new: Flag = Field(
        False, description="Ignore the message if the security is defined already."
    )
    origin: Name | None = Field(
        None,
        description="The portfolio whose ticker this is. If a security of another country or "
        "issuer has it, this one gets a name of its own. With `if_new`, `shares` is only what the "
        "portfolio holds, and no index selects the security until it has a real count.",
    )
