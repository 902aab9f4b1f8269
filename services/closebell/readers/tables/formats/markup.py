"""Tables in a web page, which some publishers name .xls, and lists of records in XML."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from lxml import etree

from closebell.readers.content import Content
from closebell.readers.formats import text_of
from closebell.readers.reading import FileReading
from closebell.readers.tables.formats.json_records import records_in, records_sheet
from closebell.readers.tables.formats.workbooks import whole
from closebell.readers.tables.rows import Sheet, TableRow, clean
from closebell.readers.text import split_lines
from closebell.readers.xbrl.parsing import Element, local_name, wanted_elements

_HTML = re.compile(rb"<(?:html|table)\b.*<t[dh]\b", re.IGNORECASE | re.DOTALL)
_TITLES = ("h1", "h2", "h3", "h4", "caption")
_WIDEST = 200


def markup_sheet(content: Content, reading: FileReading) -> Sheet:
    data = whole(text_of(content, reading))
    if _HTML.search(data):
        lines = (one for one in split_lines(iter([data]), reading))
        text = b"\n".join(one if isinstance(one, bytes) else one.start.encode() for one in lines)
        page = etree.fromstring(text, etree.HTMLParser(encoding="utf-8", no_network=True))
        return Sheet(partial(iter, list(_rows(page))), path=content.path)
    roots = wanted_elements(iter([data]), lambda element: element.getparent() is None)
    records = [(1, record) for root in roots for record in records_in(_value(root))]
    return records_sheet(partial(iter, records), content)


def _rows(page: Element) -> Iterator[TableRow]:
    """Yield the rows of every table, numbered as a spreadsheet would show them."""
    etree.strip_elements(page, "script", "style", "sup", with_tail=False)
    parts = (
        one
        for one in page.iter("tr", "table", *_TITLES)
        if one.find(".//tr") is None or one.tag == "table"
    )
    below: dict[int, int] = {}
    for line, part in enumerate(parts, start=1):
        cells = [_text(part)] if part.tag in _TITLES else []
        for cell in part.iterchildren("td", "th"):
            while below.get(len(cells), 0) > line:
                cells.append("")
            for extra in range(_span(cell, "colspan")):
                below[len(cells)] = line + _span(cell, "rowspan")
                cells.append("" if extra else _text(cell))
        yield TableRow(line, cells)


def _text(element: Element) -> str:
    for inner in element.iter("br", "p", "div"):
        inner.tail = f" {inner.tail or ''}"
    return clean("".join(map(str, element.itertext())))


def _span(cell: Element, name: str) -> int:
    text = cell.get(name, "")[:9]
    return min(int(text), _WIDEST) or 1 if text.isdecimal() else 1


def _value(element: Element) -> Any:
    """Return an element as JSON would have it: elements that come again make a list."""
    children = list(element.iterchildren("{*}*"))
    own = "" if children else (element.text or "").strip()
    if own and (local_name(element) == "field" or not element.keys()):
        return own
    fields: dict[str, list[Any]] = {
        str(name).rpartition("}")[2]: [text] for name, text in element.items()
    }
    if own:
        fields[local_name(element)] = [own]
    for child in children:
        name = child.get("name") if local_name(child) == "field" else None
        name = name or local_name(child)  # In capitals, it would pass for a ticker.
        fields.setdefault(name.lower() if name.isupper() else name, []).append(_value(child))
    return {name: each if each[1:] else each[0] for name, each in fields.items()} or None
