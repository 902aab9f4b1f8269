"""Dates as people write them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import cache, lru_cache
from itertools import pairwise
from statistics import median
from typing import get_args

from babel import Locale

from closebell.messages import limits
from closebell.readers.settings import DateOrder
from closebell.readers.vocabulary.names import key_of

#: A date beside one of these words is not that of the figures.
OTHER_DAY = re.compile(r"incept|launch|listing|maturity|auflage|ex-d|next", re.IGNORECASE)

_LANGUAGES = ("en", "de", "fr", "es", "it", "pt", "nl", "sv", "da", "nb", "pl", "tr", "id")
_TIME = re.compile(
    r"(?:T|,? (?:- )?|(?<=\d{4})[:;])(?:\d{1,2}:\d\d(?::\d\d(?:[.:]\d+)?)?|(?<=\d{8}.)\d{6})"
    r" ?(?:[AaPp][Mm])? ?(?:[A-Z]{1,4}|Uhr)? ?(?:[-+][\d:]+)?$| ?\(\w{1,3}\)$"
    r"|[, ](?:星期|周|週)?[一二三四五六日月火水木金土](?:曜日)?$"
)
_PACKED_CLOCK = re.compile(r"(?:\d{8}[ ;T])?(\d\d?)(\d\d)(\d\d)")
_CLOCK = re.compile(r"(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:([AP])M)?", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年m] ?(\d\d?)[-/.月d] ?(\d\d?)[日.]?|(\d\d)(\d\d))")
#: Taiwan counts its years from 1912.
_TAIWANESE = re.compile(r"(1[01]\d)[/年](\d\d)[/月](\d\d)日?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY_FIRST = re.compile(r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3,})[-/., ']*(\d+)")
_MONTH_FIRST = re.compile(r"(?P<month>[a-z]{3,})[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d+)")
_IN_TEXT = re.compile(
    r"(?<!\d)(?:\d{4}[-_./]?\d\d[-_./]?\d\d|\d{3,4}年\d\d?月\d\d?日|1[01]\d/\d\d/\d\d"
    r"|\d\d?[-/.]\d\d?[-/.]\d{4}"
    r"|\d\d?(?:st|nd|rd|th)?[-/. ]{0,2}[^\W\d_]{3,9}[-/., ]{0,2}\d{4}|\d\d?-[A-Za-z]{3}-\d\d"
    r"|[A-Za-z]{3,9}[- ]\d\d?(?:, ?|[- ])\d{4})(?!\d)"
)
#: Seconds or milliseconds since 1970.
_UNIX = re.compile(r"(?:/Date\()?(1\d{9}|[3-9]\d{8})(?:\d{3})?(?:\.0|\)/)?")
_SERIAL = re.compile(r"([2-7]\d{4})(?:\.\d+)?")
_SERIAL_ZERO = date(1899, 12, 30)
_LAST_SHORT_YEAR = 68
_LONGEST_STEP = 7

#: What a date means in each order under which it is one. One spelling can mean two days.
Readings = dict[DateOrder, date]


@lru_cache(maxsize=4_096)
def date_readings(text: str) -> Readings:
    if len(text) > 60:
        return {}
    letters = unicodedata.normalize("NFKD", _TIME.sub("", text)).lower()
    text = _WEEKDAY.sub("", "".join(c for c in letters if not unicodedata.combining(c)))
    text = text.replace(" de ", " ")
    if parts := _YEAR_LAST.fullmatch(text):
        first, separator, second, year = parts.groups()
        day_first, month_first = _day(year, second, first), _day(year, first, second)
        if separator == "." and day_first:
            month_first = day_first  # Those who put the month first do not use points.
    else:
        day_first = month_first = _unambiguous(text)
    both: dict[DateOrder, date | None] = {"dmy": day_first, "mdy": month_first}
    return {order: day for order, day in both.items() if day}


def time_of_day(text: str) -> str:
    """Return the time that a cell has, written so that a later one sorts after it, or nothing."""
    if len(text) > 8 and (moment := unix_time(text)):
        return f"{moment:%H:%M:%S}"
    if packed := _PACKED_CLOCK.fullmatch(text):
        text = ":".join(packed.groups())
    if ":" not in text or not (parts := _CLOCK.search(text)):
        return ""
    hour = int(parts[1]) % 12 + 12 * (parts[3].upper() == "P") if parts[3] else int(parts[1])
    return f"{hour:02}{parts[2]}"


def unix_time(text: str) -> datetime | None:
    return datetime.fromtimestamp(int(parts[1]), UTC) if (parts := _UNIX.fullmatch(text)) else None


def is_date(text: str) -> bool:
    """Tell whether `text` is a date that could not as well be a number."""
    return bool(date_readings(text)) and not is_serial(text)


def are_daily(cells: Sequence[str]) -> bool:
    """Tell days that all differ and mostly follow each other, as dividends and reports do not."""
    readings = [date_readings(cell) if is_date(cell) else {} for cell in cells]
    for order in get_args(DateOrder):
        days = sorted({each[order] for each in readings if order in each})
        steps = [(after - before).days for before, after in pairwise(days)]
        if len(days) == len(cells) > 1 and median(steps) <= _LONGEST_STEP:
            return True
    return False


def is_serial(text: str) -> bool:
    """Tell whether `text` is a date only as the day number that spreadsheets store."""
    return _SERIAL.fullmatch(text) is not None


def _unambiguous(text: str) -> date | None:
    if parts := _YEAR_FIRST.fullmatch(text):
        return _day(parts[1], parts[2] or parts[4], parts[3] or parts[5])
    if parts := _TAIWANESE.fullmatch(text):
        return _day(str(int(parts[1]) + 1911), parts[2], parts[3])
    if parts := _SERIAL.fullmatch(text):
        return _SERIAL_ZERO + timedelta(int(parts[1]))
    if parts := _DAY_FIRST.fullmatch(text) or _MONTH_FIRST.fullmatch(text):
        months = {month for name, month in _months() if name.startswith(parts["month"])}
        if len(months) == 1 and len(parts[3]) in (2, 4):
            return _day(parts[3], str(months.pop()), parts["day"])
    return None


def _day(year: str, month: str, day: str) -> date | None:
    century = 0 if len(year) == 4 else 2000 if int(year) <= _LAST_SHORT_YEAR else 1900
    with suppress(ValueError):
        return date(century + int(year), int(month), int(day))
    return None


@cache
def _months() -> set[tuple[str, int]]:
    languages = (Locale(language).months["format"]["wide"] for language in _LANGUAGES)
    names = {(key_of(name), month) for each in languages for month, name in each.items()}
    # German and Dutch shorten March so.
    return names | {("mrz", 3), ("mrt", 3)}


def days_in(text: str, order: DateOrder | None) -> list[date]:
    """Return the dates in a title or a file's name, but for any that could be two days."""
    found = (date_readings(written.replace("_", "-")) for written in _IN_TEXT.findall(text))
    days = ({each[order]} if order in each else {*each.values()} for each in found)
    sure = (each.pop() for each in days if len(each) == 1)
    return [day for day in sure if limits.FIRST_YEAR <= day.year <= limits.LAST_YEAR]
