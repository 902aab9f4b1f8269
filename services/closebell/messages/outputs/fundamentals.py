"""Ratios of securities and of indexes."""

from typing import Literal

from closebell.messages.base import Output
from closebell.messages.topics import OutputTopic


class SecurityRatios(Output):
    topic = OutputTopic.FUNDAMENTALS
    key_fields = ("type", "security")

    type: Literal["security_ratios"]
    security: str


class IndexRatios(Output):
    topic = OutputTopic.FUNDAMENTALS
    key_fields = ("type", "index")

    type: Literal["index_ratios"]
    index: str
