"""Files with no headings whose publisher has fixed where each field is, and in what unit."""

import re
from collections.abc import Iterator
from decimal import Decimal

from closebell.readers.tables.rows import Figure, TableRow, clean
from closebell.readers.text import BadLine, Line
from closebell.readers.vocabulary.names import LAYOUTS, FixedLayout


def layout_of(lines: list[bytes]) -> FixedLayout | None:
    """Return the layout that most of a file's first lines have."""
    texts = [line.decode("latin-1") for line in lines]
    for layout in LAYOUTS:
        own = [text for text in texts if not re.fullmatch(layout.other_rows, text.strip())]
        if 2 * sum(bool(re.fullmatch(layout.row, text)) for text in texts) > len(own):
            return layout
    return None


def laid_out(lines: Iterator[Line], layout: FixedLayout) -> Iterator[TableRow]:
    """Yield the names of the fields, and then each line's."""
    pattern, other = re.compile(layout.row), re.compile(layout.other_rows)
    yield TableRow(0, list(pattern.groupindex))
    for number, line in enumerate(lines, start=1):
        if isinstance(line, BadLine):
            yield TableRow(number, [line.start], line.error)
        elif found := pattern.fullmatch(text := line.decode()):
            cells = {name: clean(cell) for name, cell in found.groupdict().items()}
            cells["close"] = Figure(f"{Decimal(cells['close']).scaleb(-layout.decimals):f}")
            yield TableRow(number, list(cells.values()))
        elif not other.fullmatch(text.strip()):
            yield TableRow(number, [text], "row: it is not laid out as the others. Mend it.")
