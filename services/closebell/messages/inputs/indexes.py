"""Indexes and portfolios."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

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
from closebell.messages.inputs.universe import SizeSegmentTerms
from closebell.messages.topics import InputTopic
from closebell.methodology.funds.lines import AssetClass
from closebell.methodology.funds.regimes import RegimeName

RuleName = Literal["10/40", "25/50", "20/35"]
DEFAULT_RULE: RuleName = "10/40"
Method = Literal["market_cap", "capped", "exposure", "size_segment"]

_REQUIRED: dict[Method, tuple[str, ...]] = {
    "market_cap": (),
    "capped": ("parent",),
    "exposure": ("parent", "target"),
    "size_segment": ("countries", "segment"),
}
_OPTIONAL: dict[Method, tuple[str, ...]] = {
    "market_cap": ("securities", "countries", "sectors"),
    "capped": ("rule", "review_dates"),
    "exposure": ("companies", "review_dates"),
    "size_segment": tuple(SizeSegmentTerms.model_fields),
}
_ANY_METHOD = (*Input.model_fields, "index", "method", "name")


class Index(SizeSegmentTerms, Input):
    """Defines an index, which launches at the next close. Sent again, it replaces the terms."""

    topic = InputTopic.REFERENCE

    type: Literal["index"] = "index"
    index: Name
    method: Method
    name: Label | None = None
    securities: list[Name] | None = Field(
        None, min_length=1, max_length=limits.INDEX_MEMBERS, description="The members, by name."
    )
    countries: list[CountryCode] | None = Field(
        None, min_length=1, description="The members' countries."
    )
    sectors: list[Name] | None = Field(None, min_length=1, description="The members' sectors.")
    parent: Name | None = Field(None, description="The index that this one is drawn from.")
    rule: RuleName | None = Field(None, description="Of a capped index. 10/40 by default.")
    target: Label | None = Field(None, description="A country, a region or `domestic`.")
    companies: Count | None = Field(
        None, ge=1, description="An exposure index's fixed number. Worked out by default."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        method = self.method
        own = (*_REQUIRED[method], *_OPTIONAL[method])
        for field, value in self:
            if value is None and field in _REQUIRED[method]:
                raise ValueError(f"{field}: is missing. The method {method} needs it.")
            if value is not None and field not in own and field not in _ANY_METHOD:
                raise ValueError(
                    f"{field}: does not go with the method {method}, which takes "
                    f"{', '.join(own)}. Leave it out, or change the method."
                )
        if method == "market_cap" and bool(self.securities) == bool(self.countries or self.sectors):
            raise ValueError(
                "securities: a market_cap index is defined in just one of two ways. "
                "Give either securities, or any of countries and sectors."
            )
        if self.parent == self.index:
            raise ValueError(f'parent: "{self.index}" cannot be its own. Name another index.')
        if method != "size_segment":
            self._check_review_dates()
        return self

    def _check_review_dates(self) -> None:
        for month, dates in (self.review_dates or {}).items():
            place = f"review_dates.{month}"
            if self.method == "exposure" and not month.endswith(("05", "11")):
                raise ValueError(f"{place}: has no review of this index. Name May or November.")
            if dates.model_dump(exclude={"announcement", "effective"}, exclude_none=True):
                raise ValueError(
                    f"{place}: only size segments have cutoffs. Give announcement or effective."
                )
            if dates.announcement and dates.effective and dates.announcement > dates.effective:
                raise ValueError(f"{place}: is announced after it takes effect. Correct a date.")


class PortfolioLine(Terms):
    """What a regime needs to know of one holding or, with a `value`, of one part of the cash."""

    security: Label
    asset_class: AssetClass | None = Field(None, description="By its `security_type` by default.")
    issuer: Label | None = Field(
        None, description="Its company by default. Of a deposit, the bank."
    )
    group: Label | None = None
    value: Number | None = Field(None, description="Of a deposit, derivative, short or accrual.")
    exposure: Number | None = Field(None, description="A derivative's notional times its delta.")
    is_us_government: Flag = False
    is_over_the_counter: Flag = False
    namesake: Label | None = Field(
        None, description="Another issuer that may or may not be this one."
    )


class Portfolio(Input):
    """A user's own fund: watched and measured like an index, and never rebalanced.

    Sent again, it replaces the holdings and the cash, and the level carries on.
    """

    topic = InputTopic.REFERENCE

    type: Literal["portfolio"] = "portfolio"
    portfolio: Name
    name: Label | None = None
    holdings: dict[Name, Positive] = Field(
        max_length=limits.INDEX_MEMBERS, description="Shares held, by security."
    )
    cash: Number = Field(0.0, description="Counts in total assets. Negative for an overdraft.")
    currency: Currency = Field("USD", description="Of the cash, and of the fund's value.")
    rule: RuleName = DEFAULT_RULE
    benchmark: Name | None = Field(None, description="An index to measure active exposure from.")
    as_of: Date | None = Field(
        None, description="The day of the holdings. Unlike `date`, it never makes them wait."
    )
    regime: RegimeName | None = Field(
        None, description="Watch the law's limits, in place of `rule`."
    )
    lines: list[PortfolioLine] | None = Field(None, max_length=limits.INDEX_MEMBERS)
    group_limit: Annotated[float, Field(ge=0.1, le=0.2)] | None = Field(
        None, description="Under `ucits`: 0.2 by default."
    )
    fund_limit: Annotated[float, Field(ge=0.1, le=0.2)] | None = Field(
        None, description="The same, for one other fund."
    )
    state_paper_authorised: Flag | None = Field(None, description="Under Article 54.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.benchmark == self.portfolio:
            raise ValueError(f'benchmark: "{self.portfolio}" cannot be its own. Name an index.')
        if self.cash <= 0 and not self.holdings:
            raise ValueError("holdings: the fund has no assets. Give holdings or cash.")
        return self


class Retire(Input):
    """Ends an index or portfolio that no other depends on."""

    topic = InputTopic.REFERENCE

    type: Literal["retire"] = "retire"
    index: Name
