"""Workbooks in Excel's XML format of 2003, which some fund houses name .xls."""

import re
from collections.abc import Iterator
from functools import partial

from closebell.readers.content import Chunks, Content
from closebell.readers.formats import text_of
from closebell.readers.reading import FileReading
from closebell.readers.tables.formats.workbooks import shown, whole
from closebell.readers.tables.rows import Sheet, TableRow, clean
from closebell.readers.xbrl.parsing import Element, local_name, wanted_elements

_SPACE = "{urn:schemas-microsoft-com:office:spreadsheet}"
_BARE_AMPERSAND = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9A-Fa-f]+);)")
_MOST_COLUMNS = 16_384


def xml_sheets(content: Content, reading: FileReading) -> Iterator[list[Sheet]]:
    """Yield the visible sheets."""
    styles: dict[str, str] = {}
    chunks = _mended(text_of(content, reading))
    for element in wanted_elements(chunks, lambda one: local_name(one) in ("Style", "Worksheet")):
        if local_name(element) == "Style":
            if (style := element.find("{*}NumberFormat")) is not None:
                styles[_get(element, "ID")] = _get(style, "Format").replace("Percent", "0%")
        elif "Hidden" not in element.findtext("{*}WorksheetOptions/{*}Visible", ""):
            rows = list(_rows(element, styles))
            yield [Sheet(partial(iter, rows), _get(element, "Name"), path=content.path)]


def _mended(chunks: Chunks) -> Chunks:
    """Publishers write these by hand, with two byte-order marks or with "S&P" as it is."""
    data = whole(chunks)
    yield _BARE_AMPERSAND.sub(b"&amp;", data[data.find(b"<") :])


def _rows(sheet: Element, styles: dict[str, str]) -> Iterator[TableRow]:
    line = 0
    for row in sheet.iterfind("{*}Table/{*}Row"):
        cells: list[str] = []
        for cell in row.iterfind("{*}Cell"):
            cells += [""] * (min(_count(cell, "Index"), _MOST_COLUMNS) - 1 - len(cells))
            cells.append(_text(cell, styles.get(_get(cell, "StyleID"))))
            cells += [""] * min(_count(cell, "MergeAcross"), _MOST_COLUMNS - len(cells))
        line = max(line + 1, _count(row, "Index"))
        yield TableRow(line, cells)


def _text(cell: Element, style: str | None) -> str:
    if (data := cell.find("{*}Data")) is None:
        return ""
    text = clean("".join(map(str, data.itertext())))
    if _get(data, "Type") != "Number":
        return text
    try:
        return shown(float(text), style)
    except ValueError:
        return text


def _get(element: Element, name: str) -> str:
    return element.get(_SPACE + name) or element.get(name) or ""


def _count(element: Element, name: str) -> int:
    text = _get(element, name)
    return int(text) if text.isdecimal() and len(text) < 9 else 0
