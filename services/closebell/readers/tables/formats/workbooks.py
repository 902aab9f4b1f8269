"""Excel workbooks. Their libraries are imported only when one is opened."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import IO, Any
from zipfile import ZipFile

from closebell.readers.archives import member_content
from closebell.readers.content import Chunks, Content
from closebell.readers.reading import UnreadableError
from closebell.readers.tables.rows import Figure, Sheet, TableRow, clean
from closebell.readers.text import as_utf8

#: The most that is held in memory: all of an old workbook, or all but the sheets of a new one.
_HELD_BYTES = 100_000_000
_ROWS_KEPT = 200
_MOST_ROWS = 1_048_576
_LITERALS = re.compile(r'"[^"]*"|\\.')
_PADDED = re.compile(r"00+")


def excel_sheets(file: IO[bytes], archive: ZipFile) -> Iterator[list[Sheet]]:
    """Yield the visible sheets of an .xlsx workbook, whose rows are streamed."""
    import openpyxl

    _require_safe(archive)
    with _as_workbook():
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            # The search for a table reads the first rows many times.
            first = list(islice(_rows(sheet), _ROWS_KEPT))
            yield [Sheet(partial(_first_then_rest, first, sheet), sheet.title)]


def old_excel_sheets(content: Content) -> Iterator[list[Sheet]]:
    """Yield the visible sheets of an .xls workbook."""
    import xlrd

    data = whole(content.chunks())
    with _as_workbook():
        # The IMF's exports are sound, but fail the library's check of their container.
        book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            formatting_info=True,
            ignore_workbook_corruption=True,
        )
    for sheet in book.sheets():
        if not sheet.visibility:
            yield [Sheet(partial(_old_rows, book, sheet), sheet.name, path=content.path)]


def _require_safe(archive: ZipFile) -> None:
    parts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".rels"))]
    _require_small(sum(part.file_size for part in parts if "worksheets/" not in part.filename))
    for part in parts:
        if b"<!DOCTYPE" in next(
            as_utf8(member_content(archive, part.filename).chunks(), None), b""
        ):
            raise UnreadableError(
                "file: the workbook declares XML entities, which are not read. Save it from Excel."
            )


def whole(chunks: Chunks) -> bytes:
    data = bytearray()
    for chunk in chunks:
        data += chunk
        _require_small(len(data))
    return bytes(data)


def _require_small(size: int) -> None:
    if size > _HELD_BYTES:
        raise UnreadableError(
            f"file: the workbook needs over {_HELD_BYTES:,} bytes in memory. Save it as CSV."
        )


@contextmanager
def _as_workbook() -> Iterator[None]:
    """Word a library's failure. On a damaged file they raise exceptions of every kind."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        raise UnreadableError(
            f"file: the workbook is damaged or has a password ({str(error)[:80]}). "
            "Save it again from Excel, or as CSV."
        ) from None


def _first_then_rest(first: list[TableRow], sheet: Any) -> Iterator[TableRow]:
    yield from first
    if len(first) == _ROWS_KEPT:
        yield from _rows(sheet, _ROWS_KEPT + 1)


def _rows(sheet: Any, start: int = 1) -> Iterator[TableRow]:
    sheet.reset_dimensions()  # Some programs declare fewer rows than they write.
    rows = sheet.iter_rows(min_row=start)
    for line in range(start, _MOST_ROWS + 1):
        with _as_workbook():
            if (cells := next(rows, None)) is None:
                return
            texts = [shown(cell.value, cell.number_format) for cell in cells]
        yield TableRow(line, texts)
    if next(rows, None) is not None:
        raise UnreadableError("file: a sheet has more rows than Excel allows. Save it as CSV.")


def _old_rows(book: Any, sheet: Any) -> Iterator[TableRow]:
    for index in range(sheet.nrows):
        with _as_workbook():
            texts = [_old_text(book, cell) for cell in sheet.row(index)]
        yield TableRow(index + 1, texts)


def _old_text(book: Any, cell: Any) -> str:
    import xlrd

    match cell.ctype:
        case xlrd.XL_CELL_DATE:
            return shown(xlrd.xldate_as_datetime(cell.value, book.datemode), None)
        case xlrd.XL_CELL_BOOLEAN:
            return shown(bool(cell.value), None)
        case xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return shown(cell.value, style and style.format_str)


def shown(value: object, style: str | None) -> str:
    """Return a cell as text, with the percent sign or leading zeros that its style shows."""
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return clean(str(value).replace("_x000D_", " "))  # How a workbook stores a line's end.
    style = _LITERALS.sub("", style or "")
    if "%" in style:
        return Figure(f"{Decimal(repr(value)).scaleb(2):f}%")
    digits = repr(value).removesuffix(".0")
    return Figure(digits.zfill(len(style)) if _PADDED.fullmatch(style) else digits)
