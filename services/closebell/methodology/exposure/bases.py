"""What the figures of a filing measure (Exposure Data 2.2)."""

from collections.abc import Mapping
from math import fsum
from typing import Literal

Basis = Literal[
    "destination",
    "ceding_company",
    "volume",
    "origin",
    "assets",
    "credit_exposure",
    "dividends",
    "outlets",
    "other",
]

_PREFERENCE = {"destination": 3, "ceding_company": 3, "volume": 2, "origin": 1}


def preference(basis: str) -> int:
    """Of two filings for one period, the one that scores higher here is used."""
    return _PREFERENCE.get(basis, 0)


def measures_revenue(basis: str) -> bool:
    """Tell whether the figures are revenue, and so comparable with the company's total."""
    return basis in ("destination", "ceding_company", "origin")


def financial_revenue(components: Mapping[str, float]) -> float:
    """Return a bank's or an insurer's revenue: every kind of income, less impairment losses."""
    return fsum(
        -amount if name == "impairment_losses" else amount for name, amount in components.items()
    )
