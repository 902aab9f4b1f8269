"""Announcements and dead letters."""

from typing import Literal

from pydantic import Field

from closebell.messages.base import Figures, Output
from closebell.messages.topics import OutputTopic


class Announcement(Output):
    """Something that a person should know. Figures that go with the kind are further fields."""

    topic = OutputTopic.ANNOUNCEMENTS
    key_fields = ("subject",)

    type: Literal["announcement"]
    kind: str
    subject: str = Field(description="The company, security, index or country concerned.")
    text: str


class Origin(Figures):
    """A topic, partition and offset, or a file and line."""

    topic: str | None = None
    partition: int | None = None
    offset: int | None = None
    file: str | None = None
    line: int | None = None


class DeadLetter(Output):
    """A rejected input. It changed nothing."""

    topic = OutputTopic.DEAD_LETTERS
    key_fields = ("type",)

    type: Literal["dead_letter"]
    error: str = Field(description="The field, the cause and the remedy.")
    source: Origin
    payload: str = Field(description="The message as text, or its one bad entry.")
    truncated: bool = Field(False, description="The payload is cut short; its source has it whole.")
