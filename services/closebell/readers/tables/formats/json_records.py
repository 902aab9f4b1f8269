"""Lays out JSON as a table, in any of the shapes that data vendors give it."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice, repeat
from typing import Any

import orjson

from closebell.readers.content import Content
from closebell.readers.formats import text_of
from closebell.readers.json_values import json_values
from closebell.readers.rates.pairs import MAJORS
from closebell.readers.reading import FileReading
from closebell.readers.tables.dates import OTHER_DAY, is_date, unix_time
from closebell.readers.tables.headings import Headings, parse_heading
from closebell.readers.tables.rows import Figure, Sheet, TableRow, clean
from closebell.readers.vocabulary.names import ROLES, WORDS
from closebell.readers.vocabulary.places import country_named

Record = dict[str, Any]
#: The line of each record, and the record or why it cannot be read.
Records = Iterator[tuple[int, Record | str]]

_MOST_COLUMNS = 200
_RECORDS_SAMPLED = 200
_DEEPEST = 12
_YEAR = re.compile(r"(?:19|20)\d\d")
_PACKED = re.compile(r"\d{4}[-/]?\d\d[-/]?\d\d([|,;])[-\d.]+(?:\1[-\d.]*){3,}")
_CODES = re.compile(r"(?:[A-Z]{3}){1,2}")
_TICKER = re.compile(r"[A-Z][A-Z0-9.^=-]{0,11}")
#: In `{"cost": {"price": 5}}`, the outer name is a part of the inner one.
_FIGURES = ROLES["other"].words | ROLES["value"].words
#: What may stand once beside a list, and the roles by which its records would say it themselves.
_SHARED = {
    "security": ("security", "identifier", "name", "weight"),
    "date": ("date", "ex_date"),
    "ex_date": ("date", "ex_date"),
    "time": ("date", "time"),
    "currency": ("currency",),
    "base_currency": ("base_currency",),
}


def json_sheets(content: Content, reading: FileReading) -> list[Sheet]:
    """Return a sheet for each list of one document, the longest first, or one for all records."""
    values = [text for _, text in islice(json_values(text_of(content, reading), reading), 2)]
    with suppress(orjson.JSONDecodeError):
        only = (
            orjson.loads(values[0]) if len(values) == 1 and isinstance(values[0], bytes) else None
        )
        if lists := _lists(only):
            return [
                records_sheet(partial(zip, repeat(1), own), content, name) for name, own in lists
            ]

    def records() -> Records:
        for line, text in json_values(text_of(content, reading), reading):
            if not isinstance(text, bytes):
                yield line, text.error
                continue
            try:
                yield from ((line, record) for record in records_in(orjson.loads(text)))
            except orjson.JSONDecodeError as error:
                yield line, f"row: it is not JSON ({error}). Correct it."

    return [records_sheet(records, content)]


def _lists(value: Any) -> list[tuple[str, list[Record]]]:
    flat = _flat(value) if isinstance(value, dict) and not _role_of(value) else {}
    around = {name: one for name, one in flat.items() if not isinstance(one, list | dict)}
    names = [name for name, one in flat.items() if isinstance(one, list) and not _is_column(one)]
    found = [(name, records_in(around | {name: flat[name]})) for name in names if flat[name]]
    return sorted(found, key=lambda each: -len(each[1])) if found[1:] else []


def records_sheet(records: Callable[[], Records], content: Content, title: str = "") -> Sheet:
    first = [one for _, one in islice(records(), _RECORDS_SAMPLED) if isinstance(one, dict)]
    if first[1:] and first[0].keys().isdisjoint(first[1]):
        del first[0]  # It tells of the pages of the answer.
    names = list({name: None for record in first for name in record})[:_MOST_COLUMNS]
    letters = WORDS["letters"] if {"c", "t"} <= {*names} or "d" in names else {}

    def rows() -> Iterator[TableRow]:
        if not all(name.startswith("#") for name in names):
            yield TableRow(0, [letters.get(name, name) for name in names])
        for line, record in records():
            if isinstance(record, str):
                yield TableRow(line, ["?", "?"], record)
            else:
                yield TableRow(line, [_cell(record.get(name)) for name in names])

    return Sheet(rows, title, path=content.path)


def records_in(value: Any, depth: int = 0) -> list[Record]:
    """Return the longest table at any depth of a value, or else the value as one record."""
    if depth > _DEEPEST or not isinstance(value, dict | list):
        return []
    if isinstance(value, list):
        if _is_column(value):
            if all(packed := [_unpacked(one) for one in value]):
                return packed
            return [] if depth else [_numbered(value)]
        each = (
            [_numbered(one)] if _is_column(one) else records_in(one, depth + 1) for one in value
        )
        return [record for records in each for record in records]
    if keyed := _keyed(value, depth):
        return keyed
    flat = _flat(value)
    lists = [one for one in flat.values() if isinstance(one, list | dict)]
    if not lists:
        return [flat]
    inner = max([_by_columns(flat), *(records_in(one, depth + 1) for one in lists)], key=len)
    own, around = _headings(inner[0] if inner else {}), _headings(flat)
    is_held = around.role("quantity") or around.role("weight")
    if not inner or (len(own.named) <= len(around.named) and is_held):
        return [flat]  # The list is a detail of this record, such as its lots.
    names = next((one for one in lists if _are_names(one, inner[0])), None)
    if names:
        inner = [dict(zip(names, record.values(), strict=False)) for record in inner]
        own = _headings(inner[0])
    found = (around.role(role) for role, said in _SHARED.items() if not any(map(own.role, said)))
    shared = {one.heading: flat[one.heading] for one in found if one}
    days = {one for name, one in flat.items() if _is_day(one) and not OTHER_DAY.search(name)}
    if any(map(_is_day, inner[0].values())) and not own.role("quantity"):
        when = {one.heading for role in ("date", "ex_date", "time") if (one := around.role(role))}
        shared = {name: one for name, one in shared.items() if name not in when}
    elif len(days) == 1 and not any(map(_is_day, shared.values())) and not own.role("date"):
        shared["date"] = days.pop()
    return [shared | record for record in inner]


def _is_day(value: object) -> bool:
    return isinstance(value, str) and is_date(value)


def _keyed(value: Record, depth: int) -> list[Record]:
    """Read a map whose keys are days, years, currencies, countries or tickers."""
    if (role := _role_of(value)) is None:
        return []
    figure, found = "rate" if role == "currency" else "value", []
    for key, one in value.items():
        inner = records_in(one, depth + 1) if isinstance(one, dict | list) else [{figure: one}]
        found += [{"series" if "country" in r and "year" in r else role: key} | r for r in inner]
    return found


def _role_of(value: Record) -> str | None:
    keys = list(islice(value, 50))
    if not keys or keys[0].islower():
        return None
    is_nested = all(isinstance(one, dict | list) for one in value.values())
    is_of_money = any(key[-3:] in MAJORS for key in value)
    tests: dict[str, Callable[[str], object]] = {
        "date": lambda key: is_date(key) or unix_time(key),
        "year": _YEAR.fullmatch,
        "currency": lambda key: not is_nested and _CODES.fullmatch(key) and is_of_money,
        "country": lambda key: is_nested and key.isupper() and len(key) == 3 and country_named(key),
        "security": lambda key: is_nested and _TICKER.fullmatch(key),
    }
    counts = {role: sum(bool(test(key)) for key in keys) for role, test in tests.items()}
    return next((role for role, count in counts.items() if count > 0.7 * len(keys)), None)


def _flat(record: Record, depth: int = 0) -> Record:
    """Lift the fields of inner objects. `{"country": {"value": "Japan"}}` has the country Japan."""
    flat: Record = {}
    for name, value in record.items():
        is_wrapped = isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict)
        inner = value[0] if is_wrapped and any(map(_is_column, value[0].values())) else value
        if packed := _unpacked(value):
            flat |= packed
        elif not isinstance(inner, dict) or depth > _DEEPEST or _role_of(inner):
            flat[name] = value
        elif plain := [
            inner[key] for key in ("raw", "value", "amount", "v") if key in inner and len(inner) < 5
        ]:
            flat[name] = plain[0]
        else:
            for key, one in _flat(inner, depth + 1).items():
                is_taken = key in flat or key in record or parse_heading(0, name).words & _FIGURES
                flat[f"{name} {key}" if is_taken else key] = one
    return flat


def _unpacked(value: object) -> Record:
    """Split a day's prices that are run together in one text, as in "20240614|10|12|9|11"."""
    if not (isinstance(value, str) and (packed := _PACKED.fullmatch(value))):
        return {}
    return {f"#{at}": cell for at, cell in enumerate(value.split(packed[1]), start=1)}


def _by_columns(flat: Record) -> list[Record]:
    lists = {name: one for name, one in flat.items() if _is_column(one)}
    length = max(map(len, lists.values()), default=0)
    columns = {name: one for name, one in lists.items() if len(one) == length}
    rows = zip(*columns.values(), strict=True) if len(columns) > 1 else ()
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _is_column(value: Any) -> bool:
    """Tell a list of plain values, of which some may be `{"display": "1%", "raw": 1}`."""
    return isinstance(value, list) and bool(value) and not isinstance(value[0], dict | list)


def _are_names(value: Any, record: Record) -> bool:
    is_such = _is_column(value) and all(isinstance(one, str) for one in value)
    return is_such and "#1" in record and len(value) == len(record)


def _numbered(cells: list[Any]) -> Record:
    return _flat({f"#{at}": cell for at, cell in enumerate(cells, start=1)})


def _headings(record: Record) -> Headings:
    plain = (name for name, one in record.items() if not isinstance(one, dict | list))
    return Headings(parse_heading(at, name) for at, name in enumerate(plain))


def _cell(value: object) -> str:
    if isinstance(value, int | float):
        return Figure(repr(value))
    return "" if value is None else clean(value) if isinstance(value, str) else "?"
