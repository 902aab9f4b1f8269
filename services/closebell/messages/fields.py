"""The kinds of value that input messages hold. NaN and absurd magnitudes stop here."""

import datetime
import math
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, Strict, StringConstraints

from closebell.messages import limits
from closebell.methodology.countries import country_code

_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_CURRENCY = re.compile(r"[A-Za-z]{3}")
# Letter case tells pence from pounds, so these are read before anything is put in capitals.
_HUNDREDTHS = {"GBp": "GBX", "ZAc": "ZAc", "ZAC": "ZAc", "zac": "ZAc", "ILa": "ILA"}


def _date(value: object) -> datetime.date:
    if isinstance(value, str) and _ISO_DATE.fullmatch(value):
        try:
            value = datetime.date.fromisoformat(value)
        except ValueError:
            raise ValueError(f'"{value}" is no day of the calendar. Write YYYY-MM-DD.') from None
    if not isinstance(value, datetime.date) or isinstance(value, datetime.datetime):
        raise ValueError(f"{str(value)[:40]!r} is not a date. Write it as YYYY-MM-DD.")
    if not limits.FIRST_YEAR <= value.year <= limits.LAST_YEAR:
        raise ValueError(
            f"{value} is out of range. Give a day from {limits.FIRST_YEAR} to {limits.LAST_YEAR}."
        )
    return value


def _country(text: str) -> str:
    code = country_code(text)
    if code is None:
        raise ValueError(f'"{text[:60]}" is not a known country. Give its ISO 3166 code.')
    return code


def _currency(text: str) -> str:
    if not _CURRENCY.fullmatch(text):
        raise ValueError(f'"{text[:60]}" is not a currency. Give its three-letter ISO 4217 code.')
    return _HUNDREDTHS.get(text, text.upper())


def _meta(value: Any) -> Any:
    level, depth = [value], 1
    while level:
        if any(isinstance(item, float) and not math.isfinite(item) for item in level):
            raise ValueError("holds a number that is not finite. Send null or text in its place.")
        containers = [item for item in level if isinstance(item, dict | list)]
        depth += bool(containers)
        if depth > limits.NESTING:
            raise ValueError(f"is nested past {limits.NESTING} levels. Flatten it.")
        level = [
            child
            for item in containers
            for child in (item.values() if isinstance(item, dict) else item)
        ]
    return value


_Finite = Annotated[float, Strict(), Field(allow_inf_nan=False)]

Number = Annotated[_Finite, Field(ge=-limits.LARGEST_NUMBER, le=limits.LARGEST_NUMBER)]
NonNegative = Annotated[_Finite, Field(ge=0, le=limits.LARGEST_NUMBER)]
Positive = Annotated[_Finite, Field(ge=limits.SMALLEST_POSITIVE, le=limits.LARGEST_NUMBER)]
Fraction = Annotated[_Finite, Field(ge=0, le=1)]
Count = Annotated[int, Strict(), Field(ge=0, le=10**9)]
Flag = Annotated[bool, Strict()]

Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=limits.NAME_LENGTH)
]
Label = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=limits.LABEL_LENGTH)
]
Date = Annotated[datetime.date, BeforeValidator(_date)]
CountryCode = Annotated[str, AfterValidator(_country)]
Currency = Annotated[str, AfterValidator(_currency)]
Meta = Annotated[Any, AfterValidator(_meta)]
