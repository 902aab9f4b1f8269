"""Names each security of a holdings file once."""

from collections import defaultdict

from closebell.methodology.funds.names import without_class
from closebell.readers.holdings.positions import HoldingLine
from closebell.readers.reading import FileReading, listed, quoted


def name_securities(positions: list[HoldingLine], reading: FileReading) -> list[HoldingLine]:
    """Add up the lots of one security, and set apart securities that share a ticker."""
    countries = defaultdict(set)
    for position in positions:
        countries[position.security].add(position.country)
    securities: dict[str, dict[tuple[str | None, str], HoldingLine]] = defaultdict(dict)
    for position in positions:
        ticker, country = position.security, position.country
        is_shared = len(countries[ticker]) > 1 or reading.settings.qualify_tickers
        if country and (is_shared or reading.tickers.setdefault(ticker, country) != country):
            position.security = f"{ticker}.{country}"
        namesakes = securities[position.security]
        first = namesakes.setdefault((position.currency, without_class(position.name)), position)
        if first is not position:
            _add_lot(first, position)
            reading.note(f"the lines of {quoted(ticker)} are added up.")
        elif len(namesakes) > 1:
            position.security += f"#{len(namesakes)}"
            reading.note(f"{quoted(ticker)} names several securities; one is {position.security}.")
    if shared := [ticker for ticker, found in countries.items() if len(found) > 1]:
        reading.note(f"tickers that several countries use end in the country: {listed(shared)}.")
    return [position for namesakes in securities.values() for position in namesakes.values()]


def _add_lot(first: HoldingLine, lot: HoldingLine) -> None:
    for figure in ("shares", "value", "weight", "notional"):
        parts = getattr(first, figure), getattr(lot, figure)
        setattr(first, figure, None if None in parts else sum(parts))
