"""Splits JSON Lines, pretty-printed JSON or a JSON array into the text of each value."""

import re
from collections.abc import Generator, Iterator
from itertools import chain

from closebell.messages import limits
from closebell.readers.content import Chunks
from closebell.readers.reading import FileReading, UnreadableError
from closebell.readers.text import BadLine, Line, split_lines, tidy

#: The line on which a value starts, and its text.
Value = tuple[int, Line]

_STRING = rb'"(?:[^"\\\n]++|\\.)*+"'
_STRINGS = re.compile(_STRING)
_TOKEN = re.compile(_STRING + rb'|[][{},\n"]')
_ARRAY = re.compile(rb"\s*\[\s*[][{]")
_UNDECIDED = re.compile(rb"\s*(?:\[\s*)?")
_CONTINUATIONS = (b" ", b"\t", b'"', b"}", b"]", b",")
_OPENING, _CLOSING = b"{}"


def json_values(chunks: Chunks, reading: FileReading) -> Iterator[Value]:
    """Yield each value unparsed, so that a broken one costs no other."""
    head = b""
    while _UNDECIDED.fullmatch(head) and len(head) < 1_000 and (chunk := next(chunks, None)):
        head += chunk
    chunks = chain([head], chunks)
    if _ARRAY.match(head):
        return _array_then_lines(chunks, reading)
    return _objects(split_lines(chunks, reading), 1)


def _objects(lines: Iterator[Line], first: int) -> Iterator[Value]:
    held: list[bytes] = []
    start = depth = size = 0
    for number, line in enumerate(lines, first):
        if not held and type(line) is bytes and line and line[-1] == _CLOSING:
            yield number, line  # Nearly every line, so it is tested first.
            continue
        if held and (size > limits.MESSAGE_BYTES or not _continues(line, held)):
            yield start, b"\n".join(held)
            held = []
        if isinstance(line, BadLine):
            yield number, line
        elif not (text := line.strip()):
            continue
        elif held:
            held.append(text)
            depth, size = depth + _depth(text), size + len(text)
            if depth <= 0:
                yield start, b"\n".join(held)
                held = []
        elif text[-1] != _CLOSING and text[0] == _OPENING and _depth(text) > 0:
            held, start, depth, size = [text], number, _depth(text), len(text)
        else:
            yield number, text
    if held:
        yield start, b"\n".join(held)


def _continues(line: Line, held: list[bytes]) -> bool:
    """Tell more of a pretty-printed object from the line after one that was cut short."""
    if isinstance(line, BadLine):
        return False
    text = line.strip()
    if text.startswith(b"{"):
        return (line != line.lstrip() or b'"type"' not in text) and held[-1].endswith(
            (b"[", b",", b":")
        )
    return not text or line.startswith(_CONTINUATIONS)


def _depth(text: bytes) -> int:
    bare = _STRINGS.sub(b"", text)
    return bare.count(b"{") - bare.count(b"}")


def _array_then_lines(chunks: Chunks, reading: FileReading) -> Iterator[Value]:
    line, rest = yield from _elements(chunks, reading)
    yield from _objects(split_lines(chain([rest], chunks), reading), line)


def _elements(chunks: Chunks, reading: FileReading) -> Generator[Value, None, tuple[int, bytes]]:
    """Yield the elements of an array. Return the line on which it ends, and what follows it."""
    text, scanned, depth, line = b"", 0, 0, 1
    for chunk in chunks:
        text, start = text + chunk, 0
        for token in _TOKEN.finditer(text, scanned):
            mark = token[0]
            if mark == b'"' and text.find(b"\n", token.end()) < 0:
                break  # The string ends in a later chunk.
            scanned = token.end()
            line += mark == b"\n"
            depth += (mark in b"[{") - (mark in b"]}")
            if depth == 1 and mark == b"[":
                start = scanned
            elif (depth == 0 and mark != b"\n") or (depth == 1 and mark == b","):
                element = text[start : token.start()].lstrip()
                if element:
                    yield line - element.count(b"\n"), tidy(element.rstrip(), reading)
                if depth == 0:
                    return line, text[scanned:]
                start = scanned
        text, scanned = text[start:], scanned - start
        if len(text) > limits.MESSAGE_BYTES:
            raise UnreadableError(
                f"message: it is past the limit of {limits.MESSAGE_BYTES:,} bytes, or a bracket "
                "is missing. Send it as several messages.",
                line - text.count(b"\n"),
            )
    raise UnreadableError(
        "file: the JSON array does not end, and is read only up to here. Close its brackets.",
        line - text.lstrip().count(b"\n"),
    )
