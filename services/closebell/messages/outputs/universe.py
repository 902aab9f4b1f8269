"""The result of a market's review."""

from typing import Literal

from closebell.messages.base import Output
from closebell.messages.topics import OutputTopic


class UniverseReview(Output):
    topic = OutputTopic.REBALANCES
    key_fields = ("market",)

    type: Literal["universe_review"]
    market: str
