"""Turns breakdowns into shares of a company's revenue (Exposure Data 2.2 and 2.4)."""

from collections.abc import Sequence
from dataclasses import replace
from math import fsum
from typing import NamedTuple

from closebell.methodology.exposure.breakdowns import Row

MOST_UNRESOLVED = 0.05
MOST_NEGATIVE = 0.01


class Business(NamedTuple):
    """A business line, a subsidiary or a party to a deal. A whole company has no name."""

    name: str | None
    weight: float
    rows: Sequence[Row]


def spread_amount(rows: Sequence[Row]) -> float:
    return fsum([row.share for row in rows])


def weighed(businesses: Sequence[Business]) -> tuple[Row, ...]:
    """Return the rows with shares that sum to 1.

    A business with no geography adds nothing, and so takes the others' mix (Exposure Indexes,
    Appendix I, 1.2). At least one must have both a weight and a geography.
    """
    amounts = [spread_amount(business.rows) for business in businesses]
    whole = fsum(each.weight for each, amount in zip(businesses, amounts, strict=True) if amount)
    return tuple(
        replace(
            row,
            share=row.share and row.share / amount * (business.weight / whole),
            business_line=_within(business.name, row.business_line),
        )
        for business, amount in zip(businesses, amounts, strict=True)
        for row in business.rows
    )


def unknown_rows(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row.treatment == "unresolved" and row.standard is None]


def negative_rows(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row.treatment == "unresolved" and row.standard is not None]


def _within(outer: str | None, inner: str | None) -> str | None:
    return f"{outer}: {inner}"[:200] if outer and inner else outer or inner
