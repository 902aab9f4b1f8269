"""Corporate events. Each takes effect as of the close before its `date`, the ex-date."""

from collections.abc import Callable
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from closebell.messages import limits
from closebell.messages.base import Input
from closebell.messages.fields import (
    Count,
    CountryCode,
    Currency,
    Flag,
    Name,
    NonNegative,
    Positive,
)
from closebell.messages.inputs.securities import SecurityTerms
from closebell.messages.topics import InputTopic

#: Each of these is public, as a name of `closebell.messages`.
__all__ = [
    "Acquisition",
    "Cancel",
    "Conversion",
    "Deletion",
    "Dividend",
    "GroupChange",
    "Ipo",
    "Merger",
    "Reclassification",
    "Rename",
    "RightsIssue",
    "ShareChange",
    "SpinOff",
    "Split",
]


class CorporateEvent(Input):
    topic = InputTopic.CORPORATE_EVENTS

    def parties(self) -> dict[str, str]:
        """Map each field that names an existing party to that party. One must be known."""
        return {}

    def leaving(self) -> list[str]:
        """Return the parties that are no more after it."""
        return []

    def with_parties(self, name_of: Callable[[str, str], str]) -> dict[str, Any]:
        """Return the fields that name parties, each with `name_of(field, party)` in its place."""
        return {field: name_of(field, party) for field, party in self.parties().items()}


class _SecurityEvent(CorporateEvent):
    security: Name

    def parties(self) -> dict[str, str]:
        return {"security": self.security}


def _require_different(field: str, one: str, other: str, act: str) -> None:
    if one == other:
        raise ValueError(f'{field}: "{one}" cannot {act} itself. Name two different parties.')


class Split(_SecurityEvent):
    """A split, a reverse split or a stock dividend."""

    type: Literal["split"] = "split"
    ratio: Positive = Field(description="Shares after per share before.")


class RightsIssue(_SecurityEvent):
    """New shares offered to the holders at a price."""

    type: Literal["rights_issue"] = "rights_issue"
    ratio: Positive = Field(description="New shares per share held.")
    price: Positive
    currency: Currency | None = Field(None, description="Of the price, if not the security's.")


class Dividend(_SecurityEvent):
    """A cash dividend, gross."""

    type: Literal["dividend"] = "dividend"
    amount: Positive = Field(description="Per share.")
    special: Flag = Field(False, description="At 5% of the price or more, it adjusts the price.")
    capital_repayment: Flag = Field(
        False, description="Paid out of capital: part of no yield, and otherwise like `special`."
    )
    frequency: Count | None = Field(None, ge=1, le=52, description="Payments a year.")
    currency: Currency | None = Field(None, description="Of the amount, if not the security's.")


class ShareChange(_SecurityEvent):
    """An issue or a buy-back of shares."""

    type: Literal["share_change"] = "share_change"
    shares: Positive = Field(description="Shares outstanding afterwards.")
    price: Positive | None = Field(None, description="Of the shares issued.")
    currency: Currency | None = Field(None, description="Of the price, if not the security's.")


class Acquisition(CorporateEvent):
    """One company buys another, for shares, cash or both."""

    type: Literal["acquisition"] = "acquisition"
    acquirer: Name
    target: Name
    ratio: NonNegative | None = Field(None, description="Acquirer shares per target share.")
    cash: NonNegative | None = Field(None, description="Per target share.")
    currency: Currency | None = Field(None, description="Of the cash, if not the target's.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_different("target", self.target, self.acquirer, "buy")
        return self

    def parties(self) -> dict[str, str]:
        return {"acquirer": self.acquirer, "target": self.target}

    def leaving(self) -> list[str]:
        return [self.target]


class Merger(SecurityTerms, CorporateEvent):
    """Securities are exchanged for a new one."""

    type: Literal["merger"] = "merger"
    security: Name = Field(description="The new security.")
    terms: dict[Name, Positive] = Field(
        min_length=1, max_length=100, description="New shares per share of each old security."
    )

    def parties(self) -> dict[str, str]:
        return {f"terms.{old}": old for old in self.terms}

    def leaving(self) -> list[str]:
        return [old for old in self.terms if old != self.security]

    def with_parties(self, name_of: Callable[[str, str], str]) -> dict[str, Any]:
        names = {old: name_of(f"terms.{old}", old) for old in self.terms}
        terms = {names[old]: ratio for old, ratio in self.terms.items()}
        return {"terms": terms, "security": names.get(self.security, self.security)}


class SpinOff(SecurityTerms, CorporateEvent):
    """A parent hands its holders the shares of another company, new or existing."""

    type: Literal["spin_off"] = "spin_off"
    parent: Name
    security: Name = Field(description="The security that is handed out. It may exist already.")
    ratio: Positive = Field(1.0, description="New shares per share of the parent.")
    price: Positive | None = Field(None, description="Of the new security; zero until it trades.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_different("security", self.security, self.parent, "spin off")
        return self

    def parties(self) -> dict[str, str]:
        return {"parent": self.parent}


class Ipo(SecurityTerms, CorporateEvent):
    """A security lists for the first time."""

    type: Literal["ipo"] = "ipo"
    security: Name
    shares: Positive
    country: CountryCode
    price: Positive
    indexes: list[Name] | None = Field(
        None, max_length=limits.INDEX_MEMBERS, description="Listed indexes that it joins."
    )


class Deletion(_SecurityEvent):
    """A security leaves the universe."""

    type: Literal["deletion"] = "deletion"
    reason: Name | None = Field(None, description="Such as bankruptcy or delisting.")
    price: NonNegative | None = Field(
        None, description="At which it leaves, which may be 0. Levels take the move to it."
    )

    def leaving(self) -> list[str]:
        return [self.security]


class Rename(_SecurityEvent):
    """A new name for the same security. Its company and group follow if they had the old one."""

    type: Literal["rename"] = "rename"
    to: Name

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.to == self.security:
            raise ValueError(f'to: "{self.to}" is the name that it has. Give the new one.')
        return self


class Conversion(_SecurityEvent):
    """A security is exchanged for another, new or existing."""

    type: Literal["conversion"] = "conversion"
    into: Name
    ratio: Positive = Field(1.0, description="New shares per old share.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_different("into", self.into, self.security, "convert into")
        return self

    def leaving(self) -> list[str]:
        return [self.security]


class Reclassification(_SecurityEvent):
    """A security moves to another country or sector."""

    type: Literal["reclassification"] = "reclassification"
    country: CountryCode | None = None
    sector: Name | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.country is None and self.sector is None:
            raise ValueError("country: nothing changes. Give a country, a sector or both.")
        return self


class GroupChange(CorporateEvent):
    """A company moves to another group entity."""

    type: Literal["group_change"] = "group_change"
    company: Name
    group: Name
    new_information: Flag = Field(
        False, description="A disclosure or a correction, not an event: it waits for month end."
    )

    def parties(self) -> dict[str, str]:
        return {"company": self.company}


class Cancel(CorporateEvent):
    """Withdraws a corporate event that is waiting or, with `correction`, one that has applied."""

    type: Literal["cancel"] = "cancel"
    event: Name = Field(description="The id of the event.")
    event_type: Name | None = Field(None, description="Its type, if two events share that id.")


#: What happened to holders. History is restated if one of these comes late.
HolderEvent = Split | RightsIssue | Dividend | SpinOff | Acquisition | Merger | Conversion | Rename

#: Every event that changes something when it falls due.
AppliedEvent = (
    Split
    | RightsIssue
    | Dividend
    | ShareChange
    | Acquisition
    | Merger
    | SpinOff
    | Ipo
    | Deletion
    | Conversion
    | Rename
    | Reclassification
    | GroupChange
)
