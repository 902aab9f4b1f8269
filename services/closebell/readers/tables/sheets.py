"""The sheets of a file that is delimited text or an old Excel workbook."""

from collections.abc import Iterator
from functools import partial

from closebell.readers.content import Content
from closebell.readers.formats import FileFormat, text_of
from closebell.readers.reading import FileReading
from closebell.readers.tables.delimited import DELIMITERS, delimited_rows
from closebell.readers.tables.rows import Sheet, TableRow
from closebell.readers.tables.workbooks import old_excel_sheets
from closebell.readers.text import split_lines

#: The ways to split one sheet into cells. The right one is that which shows known headings.
Splittings = list[Sheet]


def sheets_of(content: Content, found: FileFormat, reading: FileReading) -> Iterator[Splittings]:
    if found is FileFormat.OLD_EXCEL:
        yield from old_excel_sheets(content)
        return

    def rows(delimiter: str) -> Iterator[TableRow]:
        return delimited_rows(split_lines(text_of(content, reading), reading), delimiter)

    yield [
        Sheet(partial(rows, delimiter), "", delimiter, content.is_live, content.path)
        for delimiter in DELIMITERS
    ]
