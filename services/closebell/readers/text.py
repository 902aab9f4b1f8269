"""Text in any usual encoding, as UTF-8."""

import codecs
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from closebell.messages import limits
from closebell.readers.content import Chunks, peek
from closebell.readers.reading import FileReading, UnreadableError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNMARKED_UTF16 = (
    (re.compile(rb"(?:[^\0]\0){2}"), "utf-16-le"),
    (re.compile(rb"(?:\0[^\0]){2}"), "utf-16-be"),
)
_DECLARED = re.compile(
    rb"""<\?xml[^>]*encoding=["']([\w.-]+)|\s*(?=<)(?s:.{,1000}?)<meta\b[^>]*charset=["']?([\w.-]+)""",
    re.IGNORECASE,
)
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
# Western words have few accents in a row. Cyrillic and East Asian ones have nothing else.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
_SHOWN_BYTES = 1_000


@dataclass(frozen=True, slots=True)
class BadLine:
    """A line that cannot be read as text."""

    error: str
    start: str


Line = bytes | BadLine


def as_utf8(chunks: Chunks, encoding: str | None) -> Chunks:
    """Convert text whose encoding is marked, declared or given. Leave any other to `tidy`."""
    head, chunks = peek(chunks, 4)
    if head.startswith(codecs.BOM_UTF8):
        return _after_mark(chunks)
    found = [name for mark, name in _MARKS if head.startswith(mark)]
    found += [name for pattern, name in _UNMARKED_UTF16 if pattern.match(head)]
    name = found[0] if found else encoding or _declared(head)
    return chunks if name in (None, "utf-8", "ascii") else _convert(chunks, str(name))


def _after_mark(chunks: Chunks) -> Chunks:
    if rest := next(chunks).removeprefix(codecs.BOM_UTF8):
        yield rest
    yield from chunks


def _declared(head: bytes) -> str | None:
    if not (declaration := _DECLARED.match(head)):
        return None
    name = (declaration[1] or declaration[2]).decode()
    try:
        # A declaration that could be read as ASCII is wrong if it names a wide encoding.
        return codecs.lookup(name).name if "<?xml".encode(name) == b"<?xml" else None
    except (LookupError, UnicodeError):
        raise UnreadableError(
            f'file: its encoding "{name}" is unknown. Save it as UTF-8.'
        ) from None


def _convert(chunks: Chunks, encoding: str) -> Chunks:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in chunks:
            if text := decoder.decode(chunk):
                yield text.encode()
        decoder.decode(b"", final=True)
    except UnicodeError:
        raise UnreadableError(
            f"file: it is not valid {encoding}. Save it as UTF-8, or name its --encoding."
        ) from None


def tidy(line: bytes, reading: FileReading) -> Line:
    """Read what is not UTF-8 as cp1252, and compose accents, so that equal names are equal."""
    try:
        text = line.decode()
    except UnicodeDecodeError:
        text = line.decode(errors="surrogateescape")
        if _NOT_WESTERN.search(line) and not _is_mostly_utf8(text):
            return BadLine(
                "text: it is not UTF-8, UTF-16 or cp1252. Name the file's --encoding, such as "
                "cp1251 or cp932, or save it as UTF-8.",
                line[:_SHOWN_BYTES].decode(errors="backslashreplace"),
            )
        reading.note("text that is not UTF-8 is read as cp1252. If it is not, give --encoding.")
        text = _STRAY_BYTES.sub(_as_cp1252, text)
    return unicodedata.normalize("NFC", text).removeprefix("\ufeff").encode()


def _is_mostly_utf8(text: str) -> bool:
    stray = sum(map(len, _STRAY_BYTES.findall(text)))
    return stray == 1 and sum(not letter.isascii() for letter in text) > 3


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def split_lines(chunks: Chunks, reading: FileReading) -> Iterator[Line]:
    """Yield each line as soon as it ends, whichever way it does, holding no more than the limit."""
    return chain.from_iterable(_lines_by_chunk(chunks, reading))


def _lines_by_chunk(chunks: Chunks, reading: FileReading) -> Iterator[Sequence[Line]]:
    partial: list[bytes] = []
    length = 0
    after_return = False
    for whole in chunks:
        chunk = whole.removeprefix(b"\n") if after_return else whole
        after_return = whole.endswith(b"\r")
        lines = chunk.splitlines()
        rest = b"" if not lines or chunk.endswith((b"\n", b"\r")) else lines.pop()
        if lines and partial:
            first = lines.pop(0)
            yield [_join([*partial, first], length + len(first), reading)]
            partial, length = [], 0
        yield lines if chunk.isascii() else [tidy(line, reading) for line in lines]
        length += len(rest)
        if rest and length <= limits.MESSAGE_BYTES:
            partial.append(rest)
    if partial:
        yield [_join(partial, length, reading)]


def _join(pieces: list[bytes], length: int, reading: FileReading) -> Line:
    if length > limits.MESSAGE_BYTES:
        return BadLine(
            f"message: a line of {length:,} bytes is past the limit of {limits.MESSAGE_BYTES:,}. "
            "Send it as several messages.",
            pieces[0][:_SHOWN_BYTES].decode(errors="backslashreplace"),
        )
    line = b"".join(pieces)
    return line if line.isascii() else tidy(line, reading)
