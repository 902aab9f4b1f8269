"""The contract as typed messages. The names here are public; the modules behind them are not."""

from closebell.messages.base import Input, Output
from closebell.messages.inputs.events import (
    Acquisition,
    Cancel,
    Conversion,
    Deletion,
    Dividend,
    GroupChange,
    Ipo,
    Merger,
    Reclassification,
    RightsIssue,
    ShareChange,
    SpinOff,
    Split,
)
from closebell.messages.inputs.exposure import Alias, BusinessLine, Country, Gdp, Segment, Segments
from closebell.messages.inputs.fundamentals import Estimates, Financials
from closebell.messages.inputs.indexes import Index, Portfolio, Retire
from closebell.messages.inputs.prices import Close, Fx, Price, Prices
from closebell.messages.inputs.securities import Security
from closebell.messages.outputs.exposure import Exposure, ExposureDeleted, IndexExposure, MonthEnd
from closebell.messages.outputs.fundamentals import IndexRatios, SecurityRatios
from closebell.messages.outputs.indexes import BreachAlert, IndexClose, Rebalance
from closebell.messages.outputs.notices import Announcement, DeadLetter
from closebell.messages.outputs.universe import UniverseReview

__all__ = [
    "Acquisition",
    "Alias",
    "Announcement",
    "BreachAlert",
    "BusinessLine",
    "Cancel",
    "Close",
    "Conversion",
    "Country",
    "DeadLetter",
    "Deletion",
    "Dividend",
    "Estimates",
    "Exposure",
    "ExposureDeleted",
    "Financials",
    "Fx",
    "Gdp",
    "GroupChange",
    "Index",
    "IndexClose",
    "IndexExposure",
    "IndexRatios",
    "Input",
    "Ipo",
    "Merger",
    "MonthEnd",
    "Output",
    "Portfolio",
    "Price",
    "Prices",
    "Rebalance",
    "Reclassification",
    "Retire",
    "RightsIssue",
    "Security",
    "SecurityRatios",
    "Segment",
    "Segments",
    "ShareChange",
    "SpinOff",
    "Split",
    "UniverseReview",
]
