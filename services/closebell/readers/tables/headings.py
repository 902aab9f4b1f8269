"""Column headings, and the many names that people give one column."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from closebell.readers.tables.numbers import SCALES

_BRACKETED = re.compile(r"\([^)]*\)|\[[^]]*\]")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W_]+")
_PERCENT = ("pct", "percent", "percentage")
CURRENCY_WORDS = ("usd", "eur", "gbp", "jpy", "chf", "cad", "aud")
_UNIT_WORDS = frozenset({*SCALES, *_PERCENT, *CURRENCY_WORDS, "in", "us"})

#: Other names for a column, the likeliest first. Keys are compared without their underscores.
SECURITY = (
    *("security", "security_id", "ticker", "symbol", "ticker_symbol", "issuer_ticker"),
    *("stock_ticker", "holding_ticker", "stock", "instrument", "code", "ric"),
    *("isin", "sedol", "cusip", "identifier"),
)
NAME = ("name", "security_name", "company_name", "holding_name", "description", "holding")
COUNTRY = ("country", "country_code", "location", "country_name", "domicile", "country_of_risk")
CURRENCY = ("currency", "ccy", "currency_code", "local_currency", "trading_currency")
SECTOR = ("sector", "gics_sector")
DATE = ("date", "trade_date", "price_date", "day", "as_of", "as_of_date", "timestamp", "datetime")
PRICE = (
    *("price", "close", "close_price", "closing_price", "last", "last_price", "last_sale"),
    *("close_last", "px_last", "market_price", "current_price", "share_price"),
)
HELD = ("quantity", "shares_held", "qty", "units", "position", "shares_par", "nominal")
VALUE = (
    *("market_value", "value", "current_value", "mkt_value", "mkt_val", "position_value"),
    *("market_cap", "market_capitalization", "mcap", "amount"),
)
WEIGHT = (
    *("weight", "weights", "weighting", "index_weight", "portfolio_weight", "fund_weight"),
    *("of_net_assets", "percent_of_net_assets", "of_fund", "of_portfolio", "of_assets"),
    *("of_account", "percent_of_account", "allocation", "percent", "percentage"),
)
COMPANY = ("company", "ticker", "symbol", "security", "issuer", "company_id", "company_name")
PERIOD_END = (
    *("period_end", "period_end_date", "period_ending", "period_ended", "fiscal_year_end"),
    *("year_end", "year_ended", "fye", "period"),
)


@dataclass(frozen=True, slots=True)
class Column:
    position: int
    heading: str
    #: The heading in lower case, without its unit, spaces or punctuation.
    key: str = ""
    #: The power of ten that its unit stands for: -2 for percent, 6 for millions.
    power: int = 0
    currency: str | None = None


def parse_heading(position: int, heading: str, unit: str = "") -> Column:
    plain = unicodedata.normalize("NFKC", heading)
    words = _words(_CAMEL.sub(" ", _BRACKETED.sub(" ", plain)))
    units = _words(" ".join([*_BRACKETED.findall(plain), unit]))
    while len(words) > 1 and words[-1] in _UNIT_WORDS:
        units.append(words.pop())
    is_percent = "%" in plain + unit or any(word in _PERCENT for word in units)
    power = -2 if is_percent else next((SCALES[word] for word in units if word in SCALES), 0)
    currency = next((word.upper() for word in units if word in CURRENCY_WORDS), None)
    return Column(position, heading, "".join(words), power, currency)


@lru_cache(maxsize=1_024)
def key_of(name: str) -> str:
    return "".join(_words(unicodedata.normalize("NFKC", name)))


def _words(text: str) -> list[str]:
    return _WORD.findall(text.casefold())


class Headings:
    """A row that may be the headings of a table."""

    def __init__(self, columns: Iterable[Column]) -> None:
        self.columns = list(columns)
        self.named = [column for column in self.columns if column.heading]
        self._by_key = {column.key: column for column in reversed(self.named)}

    def find(self, *names: str) -> Column | None:
        """Return the column that has the first of `names` that any has."""
        return next(filter(None, (self._by_key.get(key_of(name)) for name in names)), None)

    def security(self) -> Column | None:
        """Return the column that identifies securities. After "Symbol", "Security" is a name."""
        found = filter(None, map(self.find, SECURITY[:4]))
        return min(found, key=lambda column: column.position, default=self.find(*SECURITY))

    def has(self, *names: str) -> bool:
        return self.find(*names) is not None
