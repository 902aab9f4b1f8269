"""The settings of the feeds."""

import os
import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, NamedTuple
from urllib.parse import urlsplit

from platformdirs import user_cache_path
from pydantic import AfterValidator, Field, field_validator

from closebell.settings.base import PREFIX, Settings, SetupError

_CONTACT = re.compile(r"(?=[ -~]+$).*\w@[\w-]+\.\w.*")
_TICKER = re.compile(r"[A-Za-z0-9][A-Za-z0-9./-]{0,19}")


class FeedName(StrEnum):
    SEC = "sec"
    GDP = "gdp"
    RATES = "rates"


class Ticker(NamedTuple):
    #: A US ticker, or the SEC's number for the filer.
    symbol: str
    #: What the messages call the company, if the user said.
    company: str | None = None


def parse_tickers(text: str) -> list[Ticker]:
    """Read a list such as `AAPL, TSM=2330`. Only commas end a name that follows `=`."""
    from closebell.messages import limits  # Here, since `up` would start Kafka later for it.

    tickers = []
    for part in re.split(r"[,\n]", text):
        symbols, has_name, company = map(str.strip, part.partition("="))
        found = [Ticker(symbol.upper()) for symbol in symbols.split()]
        is_named = bool(found) and 0 < len(company) <= limits.NAME_LENGTH and "=" not in company
        if (has_name and not is_named) or not all(_TICKER.fullmatch(t.symbol) for t in found):
            raise ValueError(f'"{part.strip()[:60]}" is not a ticker, a CIK or TICKER=COMPANY')
        tickers += [*found[:-1], found[-1]._replace(company=company)] if has_name else found
    return list(dict.fromkeys(tickers))


def _base_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("give a URL that starts with http:// or https://")
    if parts.username or parts.query or parts.fragment:
        raise ValueError("give a URL with no login and no query")
    return url.rstrip("/")


_BaseUrl = Annotated[str, AfterValidator(_base_url)]


class SourceSettings(Settings):
    """How to reach the sources, for `fetch` and the service alike."""

    sec_contact: str | None = Field(
        None, description='Your firm and an email address, as in "Acme Funds ops@acme.example".'
    )
    sec_history: bool = Field(
        False, description="Also take each company's earlier financials, from companyfacts."
    )
    sec_requests_per_second: float = Field(
        5, gt=0, le=10, description="The SEC allows ten, over all your machines."
    )
    sec_url: _BaseUrl = Field("https://www.sec.gov", description="For tickers and filings.")
    sec_data_url: _BaseUrl = Field("https://data.sec.gov", description="For lists of filings.")
    world_bank_url: _BaseUrl = Field("https://api.worldbank.org", description="For GDP.")
    ecb_url: _BaseUrl = Field("https://www.ecb.europa.eu", description="For exchange rates.")
    downloads_dir: Path | None = Field(
        None, description="Where downloads are kept. Default: in your user cache folder."
    )
    downloads_megabytes: int = Field(
        2000, ge=1, description="Past this size, the downloads that were used longest ago go."
    )

    @field_validator("sec_contact")
    @classmethod
    def _check_contact(cls, contact: str | None) -> str | None:
        if contact is not None and not _CONTACT.fullmatch(contact := contact.strip()):
            raise ValueError("give your firm and an email address, in ASCII characters")
        return contact

    @property
    def downloads_folder(self) -> Path:
        cache = Path(os.environ.get(f"{PREFIX}CACHE_DIR") or user_cache_path("closebell"))
        return (self.downloads_dir or cache / "downloads").absolute()

    def require_contact(self) -> str:
        if self.sec_contact is None:
            raise SetupError(
                "The SEC asks every program to say who runs it. Set CLOSEBELL_SEC_CONTACT, or "
                '--sec-contact, to your firm and an email address: "Acme Funds ops@acme.example".'
            )
        return self.sec_contact


class FeedSettings(SourceSettings):
    """What the `feeds` service follows."""

    feeds: str | None = Field(
        None, description="The feeds to run, with commas between: sec, gdp and rates."
    )
    sec_tickers: str | None = Field(
        None,
        description='The companies to follow, as in "AAPL,MSFT,TSM=2330". '
        "Default: all that the indexes and funds hold.",
    )
    sec_held: bool = Field(
        False, description="Follow all that the indexes and funds hold, beside --sec-tickers."
    )
    sec_poll_seconds: float = Field(60, ge=1, description="How often to look for new filings.")

    @field_validator("feeds")
    @classmethod
    def _check_feeds(cls, names: str | None) -> str | None:
        if names is not None and not set() < set(_split(names)) <= set(FeedName):
            raise ValueError(f"give any of {', '.join(FeedName)}, with commas between")
        return names

    @field_validator("sec_tickers")
    @classmethod
    def _check_tickers(cls, text: str | None) -> str | None:
        if text is not None and not parse_tickers(text):
            raise ValueError("give at least one ticker")
        return text

    @property
    def names(self) -> list[FeedName]:
        return [name for name in FeedName if name in _split(self.feeds or "")]

    @property
    def tickers(self) -> list[Ticker]:
        return parse_tickers(self.sec_tickers or "")

    @property
    def follows_holdings(self) -> bool:
        return self.sec_held or self.sec_tickers is None

    def require_consistent(self) -> None:
        """Refuse settings with which a feed could not run, or would be off by mistake."""
        if FeedName.SEC in self.names:
            self.require_contact()
        elif self.sec_tickers or self.sec_held:
            raise SetupError("--sec-tickers and --sec-held need the SEC feed. Add sec to --feeds.")


def _split(names: str) -> list[str]:
    return names.lower().replace(",", " ").split()
