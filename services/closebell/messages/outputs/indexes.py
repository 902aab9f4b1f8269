"""Levels, rebalances and breach alerts."""

from typing import Literal

from closebell.messages.base import Output
from closebell.messages.topics import OutputTopic


class IndexClose(Output):
    topic = OutputTopic.INDEXES
    key_fields = ("index",)

    type: Literal["index_close"]
    index: str


class Rebalance(Output):
    topic = OutputTopic.REBALANCES
    key_fields = ("index",)

    type: Literal["rebalance"]
    index: str


class BreachAlert(Output):
    topic = OutputTopic.BREACH_ALERTS
    key_fields = ("index",)

    type: Literal["breach_alert"]
    index: str
