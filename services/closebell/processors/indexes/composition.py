"""An index or a portfolio as the other processors see it."""

from dataclasses import dataclass

from closebell.processors.arrays import Floats, Integers


@dataclass(frozen=True)
class Composition:
    """The members at this moment. The arrays run in step, and nobody changes them."""

    index: str
    #: Each member's slot in the security master.
    slots: Integers
    #: The shares held: of an index, shares times inclusion factor times constraint factor.
    units: Floats
    #: Shares of total assets. They sum to 1, less a portfolio's cash.
    weights: Floats
    #: The price level last calculated.
    level: float
    is_portfolio: bool = False
    benchmark: str | None = None
