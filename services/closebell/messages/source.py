"""Where an input came from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class TopicSource:
    topic: str
    partition: int
    offset: int

    def __str__(self) -> str:
        return f"{self.topic}, partition {self.partition}, offset {self.offset}"

    def fields(self) -> dict[str, str | int]:
        return {"topic": self.topic, "partition": self.partition, "offset": self.offset}


@dataclass(frozen=True, slots=True)
class FileSource:
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    def fields(self) -> dict[str, str | int]:
        return {"file": self.file, "line": self.line}


Source = TopicSource | FileSource


def source_from(fields: Mapping[str, Any]) -> Source:
    return FileSource(**fields) if "file" in fields else TopicSource(**fields)
