"""Tells the totals and the footers of a plain table from its data."""

import re
from itertools import takewhile

from closebell.readers.tables.headings import parse_heading
from closebell.readers.tables.numbers import take_apart
from closebell.readers.tables.rows import TableRow, is_blank, is_marked_remark
from closebell.readers.vocabulary.names import known_keys

_TOTAL = re.compile(
    r"(?:(?:grand|account|portfolio|fund) )?(?:totals?|sum|summe|gesamt)"
    r"(?: (?:holdings|portfolio|fund|net assets|assets|market value))?:?",
    re.IGNORECASE,
)
#: The number of rows, in a language that puts no spaces between words.
_COUNT = re.compile(r"[\u3000-\ud7ff]*[\d,]+[筆笔件건条條]")


def is_remark(row: TableRow, data: str) -> bool:
    """`data` is a cell that is data even if it says "Total"."""
    first, *others = filled = row.filled()
    if row.fault:
        return False
    if not others or is_marked_remark(first):
        return True
    if _TOTAL.fullmatch(first) and data != first:
        return all(is_blank(cell) or take_apart(cell) for cell in others)
    return len(first.split()) > 4 and not any(map(take_apart, filled))


def is_cut_short(row: TableRow) -> bool:
    """Tell a row of data that has only its first cell from a footer."""
    first, *others = row.filled()
    is_summary = _TOTAL.fullmatch(first) or _COUNT.fullmatch(first)
    is_marked = is_marked_remark(first) or is_summary or ":" in first
    return not others and not is_marked and len(first.split()) < 3


def descriptions(rows: list[TableRow], day: int) -> list[TableRow]:
    """Return the first rows, if they have no dates. A single one with figures has lost its date."""
    found = list(
        takewhile(lambda row: not re.search(r"\d", "".join(row.cells[day : day + 1])), rows)
    )
    is_lost = len(found) == 1 and any(map(take_apart, found[0].cells))
    return [] if is_lost or found == rows else found


def are_headings(row: TableRow) -> bool:
    known = sum(parse_heading(0, cell).key in known_keys() for cell in row.filled())
    return known > max(2, len(row.filled()) / 2) and not any(map(take_apart, row.cells))
