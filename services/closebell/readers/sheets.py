"""The sheets of a file that is delimited text, a workbook that is no zip, HTML or XML."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import takewhile

from closebell.readers.content import Content
from closebell.readers.formats import FileFormat, text_of
from closebell.readers.reading import FileReading
from closebell.readers.tables.formats.delimited import DELIMITERS, delimited_rows
from closebell.readers.tables.formats.fixed_layouts import laid_out, layout_of
from closebell.readers.tables.formats.workbooks import old_excel_sheets
from closebell.readers.tables.headings import parse_heading
from closebell.readers.tables.reshaping import with_first_rows
from closebell.readers.tables.rows import Sheet, TableRow
from closebell.readers.text import Line, split_lines
from closebell.readers.vocabulary.names import known_keys
from closebell.readers.vocabulary.places import currency_named

#: The ways to split one sheet into cells. The right one is that which shows known headings.
Splittings = list[Sheet]

_ENCODINGS = (
    "utf-8",
    "cp932",
    "euc_jp",
    "gb18030",
    "cp950",
    "cp949",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1254",
)
_USUAL = re.compile(rb"[;\t|]|^(?!.*\S  +\S.*  ).*,")


def sheets_of(content: Content, found: FileFormat, reading: FileReading) -> Iterator[Splittings]:
    if found is FileFormat.OLD_EXCEL:
        yield from old_excel_sheets(content)
    elif found is FileFormat.XML_EXCEL:
        from closebell.readers.tables.formats.xml_workbooks import xml_sheets

        yield from xml_sheets(content, reading)
    elif found is FileFormat.SEC_FORM:
        from closebell.readers.holdings.sec_forms import sec_sheet

        yield [sec_sheet(content, reading)]
    elif found is FileFormat.MARKUP:
        from closebell.readers.tables.formats.markup import markup_sheet

        yield [markup_sheet(content, _with_encoding(content, reading))]
    else:
        yield _delimited(content, _with_encoding(content, reading))


def _delimited(content: Content, reading: FileReading) -> Splittings:
    def every_line() -> Iterator[Line]:
        return split_lines(text_of(content, reading), reading)

    def rows(delimiter: str) -> Iterator[TableRow]:
        return delimited_rows(every_line(), delimiter)

    # A title has spaces too, so these are tried only where the usual ones are rare.
    lines = [
        line for line in next(text_of(content, reading), b"").splitlines()[:50] if line.strip()
    ]
    if not content.is_live and (layout := layout_of(lines)):
        reading.note(f"it has no headings, and is read in the layout of {layout.name}.")
        return [Sheet(lambda: laid_out(every_line(), layout), path=content.path)]
    is_usual = 2 * sum(bool(_USUAL.search(line)) for line in lines) >= len(lines)
    sheets = [
        Sheet(partial(rows, delimiter), "", delimiter, content.is_live, content.path)
        for delimiter in DELIMITERS + "~^ " * (not is_usual)
    ]
    return sheets if content.is_live else _with_headings_apart(sheets, lines) or sheets


def _with_headings_apart(sheets: Splittings, lines: list[bytes]) -> Splittings:
    """Some programs put tabs between the headings, whatever is between the figures."""
    tabbed = [line for line in lines if b"\t" in line]
    if len(tabbed) != 1 or not (below := lines[lines.index(tabbed[0]) + 1 :][:3])[1:]:
        return []
    count = tabbed[0].strip().count(b"\t")

    def split(sheet: Sheet) -> Sheet:
        tabs = next(one for one in sheets if one.delimiter == "\t")
        header = next(row for row in tabs.rows() if row.cells[1:])
        rows = [*takewhile(lambda row: row.line < header.line, sheet.rows()), header]
        return with_first_rows(sheet, rows, len(rows))

    marks = ((sheet, str(sheet.delimiter).encode()) for sheet in sheets)
    return [
        split(sheet)
        for sheet, mark in marks
        if mark not in tabbed[0] and all(line.count(mark) == count > 1 for line in below)
    ]


def _with_encoding(content: Content, reading: FileReading) -> FileReading:
    """Take the code page, if there is one, in which the first lines have known headings."""
    head = next(text_of(content, reading), b"")[:4_000].replace(b"\r", b"\n").rpartition(b"\n")[0]
    if reading.settings.encoding or head.isascii() or head.startswith(b"<?xml"):
        return reading
    known: dict[str, int] = {}
    for encoding in _ENCODINGS:
        with suppress(UnicodeError):
            cells = {*re.split(r"[,;\t|\n<>]|  +", head.decode(encoding))}
            if encoding == "utf-8":
                return reading
            known[encoding] = sum(
                not cell.isascii() and _is_heading(cell, encoding) for cell in cells
            )
    best = max(known, key=lambda encoding: known[encoding], default="cp1252")
    if known.get(best, 0) <= known.get("cp1252", 0):
        return reading
    reading.note(f"it is read as {best}, in which its headings are known.")
    return replace(reading, settings=reading.settings.model_copy(update={"encoding": best}))


def _is_heading(cell: str, encoding: str) -> bool:
    """In the wrong code page, "Kurs €" is still a known heading, and shows nothing."""
    column = parse_heading(0, cell)
    key = column.meaning or column.key
    is_known = key in known_keys() or (len(cell) < 30 and currency_named(cell) is not None)
    return is_known and (encoding in ("cp1250", "cp1252", "cp1254") or not key.isascii())
