"""Exposures of companies and of indexes."""

from typing import Literal

from closebell.messages.base import Output
from closebell.messages.topics import OutputTopic


class Exposure(Output):
    topic = OutputTopic.EXPOSURES
    key_fields = ("company",)

    type: Literal["exposure"]
    company: str


class ExposureDeleted(Output):
    topic = OutputTopic.EXPOSURES
    key_fields = ("company",)

    type: Literal["exposure_deleted"]
    company: str
    cause: str


class IndexExposure(Output):
    topic = OutputTopic.INDEX_EXPOSURES
    key_fields = ("index",)

    type: Literal["index_exposure"]
    index: str


class MonthEnd(Output):
    topic = OutputTopic.MONTH_ENDS
    key_fields = ("type",)

    type: Literal["month_end"]
