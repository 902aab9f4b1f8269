"""Tells a broker's list of trades, whose headings are much like those of positions or prices."""

from closebell.readers.tables.dates import date_readings, is_date
from closebell.readers.tables.table import Table
from closebell.readers.vocabulary.names import SIDES, TRADE_WORDS, words_of

NO_TRADES = (
    "file: it is a list of trades, which is not read. Export the positions instead. If it is "
    "something else, say so with --read-as, or with --column date=."
)


def is_list_of_trades(table: Table) -> bool:
    """It says buy or sell, or speaks of fees or transactions, on rows of several days."""
    # After an empty line, another table may follow.
    numbered = enumerate(table.sample, start=table.sample[0].line if table.sample else 0)
    headings, rows = table.headings, [row for line, row in numbered if row.line == line]
    is_settled = table.reading.settings.read_as or "date" in headings.absent
    is_valued = headings.has("market value", "current value", "current price")
    if is_settled or is_valued or headings.role("weight") or headings.role("range"):
        return False
    sides = filter(None, map(headings.find, ("side", "buy/sell", "action", "transaction type")))
    if any(table.holds(side, lambda cell: SIDES & {*words_of(cell)[:2]}, 0.5) for side in sides):
        return True
    dates = [
        column
        for column in headings.named[:20]
        if "maturity" not in column.words and any(is_date(table.cell(row, column)) for row in rows)
    ]
    days = ({str(date_readings(table.cell(row, column))) for row in rows} for column in dates)
    if not any(len(each) > 1 for each in days):
        return False
    if any(
        column.words & TRADE_WORDS and not column.heading.isupper() for column in headings.named
    ):
        return True
    cells = ([table.cell(row, column) for row in rows] for column in headings.named[:40])
    firsts = (
        {word for cell in column for word in words_of(cell.removeprefix("YOU "))[:1]}
        for column in cells
    )
    # An analyst's rating may say buy too, and so may a ticker.
    return any(words & SIDES and "hold" not in words and len(words) < 15 for words in firsts)
