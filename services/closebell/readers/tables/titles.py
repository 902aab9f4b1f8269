"""What the titles above a table, or its file's name, say of it."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import filterfalse, pairwise

from closebell.readers.reading import FileReading
from closebell.readers.tables.dates import OTHER_DAY, days_in
from closebell.readers.tables.rows import TableRow
from closebell.readers.vocabulary.names import ROLES, key_of

_CODE = re.compile(
    r"^(?:(?i:ticker|symbol|isin|code)\W+(\S+)$|(?!19|20)(\d{4,6}) \D|([A-Z]{2}\w{9}\d)$"
    r"|(?i:.*(?:price|histor|quote).*): ([A-Z][A-Z0-9.-]{0,11})$)"
)
_TICKER = re.compile(r"[A-Z0-9][A-Z0-9.-]{0,11}")
_SHEET_CODE = re.compile(
    r"(?!DATA|PAGE|LIST|HOJA)[A-Z]{4}\d\d?|[A-Z0-9]{1,6}\.[A-Z]{1,2}|\D+\((?!19|20)(\d{4,6})\)"
)
_MADE = re.compile(r"printed|generated|created|exported|downloaded", re.IGNORECASE)
_AS_OF = re.compile(r"\b(?:as (?:of|at|on)|per|stand|date:|au|al)\W*(.+)", re.IGNORECASE)


def title_day(
    titles: list[TableRow], reading: FileReading, *, is_marked: bool = False
) -> date | None:
    """Return the day that a title marks, as with "as of", or else the only one that any has."""
    order = reading.settings.date_order
    texts = list(filterfalse(OTHER_DAY.search, (" ".join(row.filled()) for row in titles)))
    texts.sort(key=lambda text: "as " not in text.lower())
    marked = (day for t in texts if (at := _AS_OF.search(t)) for day in days_in(at[1], order))
    # The day on which a list was made is its own only if it has no other.
    own = [text for text in texts if not _MADE.search(text) and days_in(text, order)] or texts
    days = {day for text in own if not is_marked for day in days_in(text, order)}
    return next(marked, days.pop() if len(days) == 1 else None)


def stated_day(titles: list[TableRow], reading: FileReading) -> date | None:
    """Return the day in the titles, or else in the sheet's name or the file's."""
    names, order = (reading.sheet, reading.file_name), reading.settings.date_order
    return title_day(titles, reading) or next((d for n in names for d in days_in(n, order)), None)


def labelled(titles: list[TableRow]) -> Iterator[tuple[str, str, int]]:
    """Yield each label of the titles with what stands beside it or under it, and its line."""
    for row, below in pairwise([*titles, TableRow(0, [])]):
        label, _, rest = "".join(row.filled()[:1]).replace("\uff1a", ":").partition(":")
        if beside := rest.strip() or "".join(row.filled()[1:2]):
            yield label, beside, row.line
        if not rest and len(row.filled()) != 2:
            pairs = zip(row.cells, below.cells, strict=False)
            yield from ((above, cell, below.line) for above, cell in pairs if above and cell)


def title_code(titles: list[TableRow], sheet_name: str) -> str | None:
    """Return the ticker in a title, or else a sheet's name that can only be one, as BOVA11."""
    codes = (_CODE.match(" ".join(row.filled())) for row in titles)
    in_name = _SHEET_CODE.fullmatch(sheet_name)
    named = in_name and (in_name[1] or in_name[0])
    for label, cell, _ in labelled(titles):
        if key_of(label) in ROLES["security"].names and _TICKER.fullmatch(cell):
            named = cell
    return next(("".join(code.groups("")) for code in codes if code), named)
