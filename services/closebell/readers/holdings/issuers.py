"""Names each security once, and finds the share classes of one issuer."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations

from closebell.readers.holdings.positions import HoldingLine
from closebell.readers.reading import FileReading, UnreadableError, listed, quoted

_CLASS = re.compile(
    r"\b(?:(?:CLASS|CL|SERIES|SER) [A-Z]\b|NON VOTING(?: PRE?F?)?|PREFERRED|PREF|PRF|PFD|ADR|GDR"
    r"|NVDR|SHS|SHARES|ORD|COMMON STOCK|CAPITAL STOCK|PAR$"
    r"|INC|CORP|CORPORATION|CO|LTD|LIMITED|PLC|SA|AG|NV|SE|AB|ASA|SPA)\b"
)
#: "Stock A" and "Stock B" are two issuers.
_PLACEHOLDERS = frozenset(
    {"", "COMPANY", "STOCK", "NAME", "FUND", "ISSUER", "SECURITY", "GROUP", "HOLDING", "BANK"}
)
_MOST_CLASSES = 4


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
        first = namesakes.setdefault((position.currency, _stem(position.name)), position)
        if first is not position:
            _add_lot(first, position)
            reading.note(f"the lines of {quoted(ticker)} are added up.")
        elif len(namesakes) > 1:
            position.security += f"#{len(namesakes)}"
            reading.note(f"{quoted(ticker)} names several securities; one is {position.security}.")
    if shared := [ticker for ticker, found in countries.items() if len(found) > 1]:
        reading.note(f"tickers that several countries use end in the country: {listed(shared)}.")
    return [position for namesakes in securities.values() for position in namesakes.values()]


def join_issuers(positions: list[HoldingLine], reading: FileReading) -> None:
    """Give the share classes of one issuer one company, and apply `--join`."""
    unassigned = [one for one in positions if not one.company and not one.group]
    companies = [classes for classes in _share_classes(unassigned) if len(classes) > 1]
    for classes in companies:
        for position in classes:
            position.company = classes[0].security
    if companies:
        joined = listed("+".join(one.security for one in classes) for classes in companies)
        reading.note(
            f"share classes of one issuer form one group, by their names: {joined}. "
            "Join others with --join, or set all in a group column."
        )
    by_name = {position.security: position for position in positions}
    for group in filter(None, (reading.settings.join or "").split(",")):
        names = [name.strip() for name in group.split("+")]
        if missing := [name for name in names if name not in by_name]:
            raise UnreadableError(f"--join: {quoted(missing[0])} is not held. Check its spelling.")
        entities = [entity_of(by_name[name]) for name in names]
        for position in positions:
            if entity_of(position) in entities:
                position.group = entities[0]


def entity_of(position: HoldingLine) -> str:
    return position.group or position.company or position.security


def _add_lot(first: HoldingLine, lot: HoldingLine) -> None:
    for figure in ("shares", "value", "weight"):
        parts = getattr(first, figure), getattr(lot, figure)
        setattr(first, figure, None if None in parts else sum(parts))


def _stem(name: str | None) -> str:
    """Return an issuer's name without its legal form and its class of share."""
    plain = " ".join(re.findall(r"[^\W_]+|&", (name or "").upper().replace(".", "")))
    return " ".join(_CLASS.sub(" ", plain).split())


def _share_classes(positions: list[HoldingLine]) -> Iterator[list[HoldingLine]]:
    stems = {position.security: _stem(position.name) for position in positions}
    lettered = Counter(stem[:-2] for stem in stems.values() if stem[-2:-1] == " ")
    issuers: dict[tuple[str | None, str], list[HoldingLine]] = defaultdict(list)
    for position in positions:
        stem = stems[position.security]
        if stem[-2:] in (" A", " B", " C", " H") and lettered[stem[:-2]] < _MOST_CLASSES:
            stem = stem[:-2]
        if stem not in _PLACEHOLDERS:
            issuers[position.country, stem].append(position)
    _merge_by_ticker(issuers)
    return (classes for classes in issuers.values() if len(classes) <= _MOST_CLASSES)


def _merge_by_ticker(issuers: dict[tuple[str | None, str], list[HoldingLine]]) -> None:
    """Join PETR3 and PETR4, whose names are the same as far as the shorter one goes."""
    by_root = defaultdict(list)
    for key, classes in issuers.items():
        if re.fullmatch(r"[A-Z]{4}\d", ticker := classes[0].security):
            by_root[ticker[:-1]].append(key)
    for keys in by_root.values():
        for one, other in combinations(keys[:_MOST_CLASSES], 2):
            shorter, longer = sorted((one[1], other[1]), key=len)
            if one[0] == other[0] and longer.startswith(f"{shorter} "):
                issuers[one] += issuers[other]
                issuers[other] = []
