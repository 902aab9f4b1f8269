"""Tells a file's format from its first bytes."""

import codecs
import re
from enum import Enum, auto

from closebell.readers.content import CHUNK_BYTES, Chunks, Content
from closebell.readers.reading import FileReading, UnreadableError
from closebell.readers.text import as_utf8


class FileFormat(Enum):
    EMPTY = auto()
    JSON = auto()
    XML = auto()
    #: HTML or XML that does not speak of XBRL.
    MARKUP = auto()
    XML_EXCEL = auto()
    SEC_FORM = auto()
    PARQUET = auto()
    ZIP = auto()
    OLD_EXCEL = auto()
    DELIMITED = auto()


_SIGNATURES = {
    b"PK\x03\x04": FileFormat.ZIP,
    b"PK\x05\x06": FileFormat.ZIP,
    b"\xd0\xcf\x11": FileFormat.OLD_EXCEL,
    b"PAR1\x15": FileFormat.PARQUET,
}
_NAMESPACES = {
    b"<Workbook": FileFormat.XML_EXCEL,
    b"<ss:Workbook": FileFormat.XML_EXCEL,
    b"sec.gov/edgar/nport": FileFormat.SEC_FORM,
    b"edgar/document/thirteenf/informationtable": FileFormat.SEC_FORM,
}
_UNSUPPORTED = {
    b"%PDF": "a PDF",
    b"BZh9": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    b"\x1f\x8b": "gzipped twice",
}
# A later line counts too, so that one bad first line does not cost the messages after it.
_JSON = re.compile(rb'\{|\[\s*(?:[]\[{]|$)|(?s:.*?)[\r\n]\s*\{\s*"')
_TELLING_LINE = re.compile(rb"(?:\A|[\r\n])[^\r\n{<,;\t|]*+[{<,;\t|][^\r\n]*+[\r\n]")
_BRACKETED_HEADINGS = re.compile(rb"<[A-Z]+>\t<[A-Z]+>\t")
_XML = re.compile(rb"<[?!]|<[\w:.-]+(?:\s+[\w:.-]+\s*=|>\s*<)|(?i:<(?:style|table|html)\b)")
_FILING = re.compile(rb"xbrl|<SEC-DOCUMENT|<DOCUMENT>|EXCHANGE\sCOMMISSION", re.IGNORECASE)


def format_of(content: Content, reading: FileReading) -> FileFormat:
    head = _start(content.chunks())
    for signature, known in _SIGNATURES.items():
        if head.startswith(signature):
            return known
    for signature, what in _UNSUPPORTED.items():
        if head.startswith(signature):
            raise UnreadableError(f"file: it is {what}. Give CSV, Excel, JSON or XBRL instead.")
    head = _start(text_of(content, reading))
    if not head:
        return FileFormat.EMPTY
    if _XML.match(head.removeprefix(codecs.BOM_UTF8)) and not _BRACKETED_HEADINGS.match(head):
        return _xml_format(next(text_of(content, reading)))
    return FileFormat.JSON if _JSON.match(head[:4_000]) else FileFormat.DELIMITED


def _xml_format(head: bytes) -> FileFormat:
    if b"urn:iso:std:iso:20022" in head:
        raise UnreadableError(
            "file: it is an ISO 20022 message, which is not read. Give its event as a row of a "
            "table, or as JSON."
        )
    other = FileFormat.XML if _FILING.search(head) else FileFormat.MARKUP
    return next((known for mark, known in _NAMESPACES.items() if mark in head[:4_000]), other)


def text_of(content: Content, reading: FileReading) -> Chunks:
    return as_utf8(content.chunks(), reading.settings.encoding)


def _start(chunks: Chunks) -> bytes:
    """Return what follows any blank space, past any banner, to the end of a line at least."""
    head = b""
    for chunk in chunks:
        head = (head + chunk).lstrip()
        if len(head) >= CHUNK_BYTES // 2 or _TELLING_LINE.search(head):
            break
    return head
