"""What a `size_segment` index is told."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from closebell.messages import limits
from closebell.messages.base import Terms
from closebell.messages.fields import CountryCode, Date, Flag, Positive

_REVIEW_MONTH = re.compile(r"[0-9]{4}-(02|05|08|11)")


def _review_month(text: str) -> str:
    if not _REVIEW_MONTH.fullmatch(text) or not (
        limits.FIRST_YEAR <= int(text[:4]) <= limits.LAST_YEAR
    ):
        raise ValueError(
            f'"{text[:60]}" is not the month of a review. '
            "Write February, May, August or November as YYYY-MM."
        )
    return text


class ReviewDates(Terms):
    """The dates of one review that differ from the usual ones."""

    universe_cutoff: Date | None = Field(None, description="For shares and inclusion factors.")
    liquidity_cutoff: Date | None = Field(None, description="For volumes and foreign room.")
    price_cutoff: Date | None = Field(None, description="For prices and exchange rates.")
    announcement: Date | None = Field(None, description="The close that publishes the result.")
    effective: Date | None = Field(None, description="The close at which it takes effect.")


class SizeReferences(Terms):
    """Developed markets' global minimum size references, as full values in US dollars."""

    large: Positive
    standard: Positive
    investable: Positive
    minimum_size: Positive | None = Field(
        None, description="The smallest company that may enter. `investable` by default."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.large >= self.standard >= self.investable:
            raise ValueError(
                "are out of order. Give large the highest figure and investable the lowest."
            )
        return self


class FrontierTerms(Terms):
    """Which of the thresholds for frontier markets hold in one of them."""

    size: Literal["larger", "smaller"] = "larger"
    liquidity: Literal["average", "low", "very_low"] = "average"


class ReviewSettings(Terms):
    """How markets are reviewed. All size-segment indexes share these, so that they add up."""

    full_reviews: Flag | None = Field(
        None, description="Run the semi-annual review every quarter. False by default."
    )
    buffers: Flag | None = Field(
        None, description="Keep companies in their segment near a cutoff. True by default."
    )
    size_references: SizeReferences | None = Field(
        None, description="Used in place of those that developed markets' securities give."
    )
    frontier_markets: dict[CountryCode, FrontierTerms] | None = Field(
        None, description="For frontier and standalone markets that are small or little traded."
    )
    review_dates: dict[Annotated[str, AfterValidator(_review_month)], ReviewDates] | None = Field(
        None, description="By the month of the review, such as 2026-05."
    )


class SizeSegmentTerms(ReviewSettings):
    """The fields of `index` that only the method `size_segment` takes."""

    segment: Literal["large", "mid", "small", "standard", "investable"] | None = None
