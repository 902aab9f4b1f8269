"""The flags that settle what a file leaves open."""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from closebell.messages import limits
from closebell.messages.fields import CountryCode, Currency, Name
from closebell.settings import Settings

TableKind = Literal[
    "securities", "holdings", "prices", "rates", "gdp", "segments", "financials", "events"
]
DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]


def _encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise ValueError(f'"{name}" is not a known encoding. Give one such as cp1251') from None
    return codecs.lookup(name).name


def _lower(value: object) -> object:
    return {".": "point", ",": "comma"}.get(value, value.lower()) if type(value) is str else value


_AnyCase = BeforeValidator(_lower)


class WeightSettings(Settings):
    """What a list of weights may leave open."""

    encoding: Annotated[str, AfterValidator(_encoding)] | None = Field(
        None, description="Of text that is not UTF-8, UTF-16 or cp1252, such as cp932."
    )
    decimal_mark: Annotated[DecimalMark | None, _AnyCase] = Field(
        None, description="How to read 1,234 and 1.234: point or comma."
    )
    default_country: CountryCode | None = Field(
        None, description="For holdings, securities and filings that name no country."
    )
    default_currency: Currency | None = Field(
        None, description="For holdings and securities that name no currency."
    )
    join: str | None = Field(
        None, description='Holdings that form one group entity, as in "GOOG+GOOGL,RIO.GB+RIO.AU".'
    )


class ReadSettings(WeightSettings):
    """What any file may leave open."""

    read_as: Annotated[TableKind | None, _AnyCase] = Field(
        None,
        description="What a table holds, if its headings mislead: securities, holdings, prices, "
        "rates, gdp, segments, financials or events.",
    )
    date_order: Annotated[DateOrder | None, _AnyCase] = Field(
        None, description="How to read 03/04/2024: dmy or mdy."
    )
    year: int | None = Field(
        None,
        ge=limits.FIRST_YEAR,
        le=limits.LAST_YEAR,
        description="The year of GDP to take. By default, each country's latest actual figure.",
    )
    add_closes: bool = Field(False, description="Add a close after each day of prices.")
    ticker: Name | None = Field(
        None, description="The company of a filing, or the security of a table that names none."
    )
    fund: Name | None = Field(
        None, description="What to call a holdings file's fund. By default, its ticker or file."
    )
    as_index: bool = Field(False, description="Make holdings an index, not a portfolio.")
    holdings_only: bool = Field(
        False, description="Send no securities or prices with holdings: the service has them."
    )
    qualify_tickers: bool = Field(
        False, description="End every ticker of a holdings file with its country, as in SAN.ES."
    )
