"""Zip archives, which Excel workbooks are too."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from closebell.readers.content import CHUNK_BYTES, Chunks, Content, require_no_bomb, scratch_file
from closebell.readers.reading import UnreadableError

_MOST_MEMBERS = 10_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError)
# What the World Bank, the SEC and macOS pack beside the data.
_PACKAGING = re.compile(
    r"(^|/)(__MACOSX/|META-INF/|\.|readme)|metadata"
    r"|[_-](cal|def|pre|lab(-\w+)?)\.xml$|\.(xsd|jpe?g|png|gif|pdf|css|js)$",
    re.IGNORECASE,
)


@contextmanager
def seekable_copy(content: Content) -> Iterator[IO[bytes]]:
    with scratch_file() as file:
        for chunk in content.chunks():
            file.write(chunk)
        file.seek(0)
        yield file


def open_archive(file: IO[bytes]) -> zipfile.ZipFile:
    """Open an archive, unless unpacking it would be unsafe."""
    try:
        archive = zipfile.ZipFile(file)
    except _DAMAGE:
        raise _damaged() from None
    members = archive.infolist()
    if len(members) > _MOST_MEMBERS:
        raise UnreadableError(f"file: it packs over {_MOST_MEMBERS:,} files. Unpack it first.")
    # Only with these methods does `zipfile` stop at the size that a member declares.
    methods = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(member.flag_bits & 1 or member.compress_type not in methods for member in members):
        raise UnreadableError("file: it is encrypted or packed in a rare way. Unpack it first.")
    require_no_bomb(file.seek(0, 2), sum(member.file_size for member in members))
    return archive


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def data_members(archive: zipfile.ZipFile) -> dict[str, Content]:
    """Return the members that may hold data, in the order of their names."""
    names = sorted(name for name in archive.namelist() if not name.endswith("/"))
    return {name: member_content(archive, name) for name in names if not _PACKAGING.search(name)}


def member_content(archive: zipfile.ZipFile, name: str) -> Content:
    return Content(partial(_chunks, archive, name))


def _chunks(archive: zipfile.ZipFile, name: str) -> Chunks:
    try:
        with archive.open(name) as member:
            while chunk := member.read(CHUNK_BYTES):
                yield chunk
    except _DAMAGE:
        raise _damaged() from None


def _damaged() -> UnreadableError:
    return UnreadableError("file: its zip data is damaged or truncated. Fetch it again.")
