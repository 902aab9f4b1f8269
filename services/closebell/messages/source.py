"""Where an input came from."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class TopicSource:
    topic: str
    partition: int
    offset: int

    def __str__(self) -> str:
        return f"{self.topic}, partition {self.partition}, offset {self.offset}"


@dataclass(frozen=True, slots=True)
class FileSource:
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


Source = TopicSource | FileSource
