"""A world index family, drawn from a seed: 9,000 securities and 200 indexes at the usual size."""

import itertools
import math
import random
from collections.abc import Iterator
from datetime import date

import orjson

from benchmarks.harness import Message
from closebell.methodology.calendar import Calendar
from closebell.sample import SAMPLE

USUAL_SECURITIES = 9_000
USUAL_INDEXES = 200
FIRST_DAY = date(2024, 6, 3)

#: By region and country: its currency, and its rough share of the securities, in thousandths.
_MARKETS = {
    "Americas": {"US": ("USD", 280), "CA": ("CAD", 35), "BR": ("BRL", 15), "MX": ("MXN", 8)},
    "Europe": {
        "GB": ("GBX", 40),
        "DE": ("EUR", 20),
        "FR": ("EUR", 20),
        "SE": ("SEK", 18),
        "CH": ("CHF", 15),
        "IT": ("EUR", 12),
        "ES": ("EUR", 8),
        "NL": ("EUR", 8),
    },
    "Pacific": {"JP": ("JPY", 130), "AU": ("AUD", 30), "HK": ("HKD", 15), "SG": ("SGD", 10)},
    "Emerging": {
        "CN": ("CNY", 120),
        "IN": ("INR", 70),
        "KR": ("KRW", 50),
        "TW": ("TWD", 50),
        "SA": ("SAR", 12),
        "ZA": ("ZAc", 12),
        "TH": ("THB", 12),
        "MY": ("MYR", 10),
    },
}
_COUNTRIES = {code: market for region in _MARKETS.values() for code, market in region.items()}
_SECTORS = [f"Sector {number}" for number in range(1, 12)]


class World:
    """With more indexes than the usual, the further ones list 100 securities each."""

    def __init__(
        self, securities: int = USUAL_SECURITIES, indexes: int = USUAL_INDEXES, seed: int = 1
    ) -> None:
        self._random = random.Random(seed)
        self._indexes = indexes
        self.names = [f"S{number:06}" for number in range(securities)]
        shares = [share for _, share in _COUNTRIES.values()]
        homes = self._random.choices(list(_COUNTRIES), shares, k=securities)
        self._homes = dict(zip(self.names, homes, strict=True))
        self.prices = {name: round(self._random.lognormvariate(4, 0.8), 2) for name in self.names}
        self._openings = dict(self.prices)
        sample = map(orjson.loads, SAMPLE.read_bytes().splitlines())
        self._filed = [each["segments"] for each in sample if each["type"] == "segments"]
        self.today = FIRST_DAY

    def opening(self) -> Iterator[Message]:
        """Yield all that sets the family up, through its first close."""
        currencies = {currency for currency, _ in _COUNTRIES.values()} - {"USD", "GBX", "ZAc"}
        rates = {code: self._random.uniform(0.8, 1.25) for code in sorted(currencies)}
        yield {"type": "fx", "rates": rates | {"GBP": 0.01, "ZAR": 0.01}}
        yield from map(self._security, self.names)
        yield from self._index_family()
        yield from map(self.filing, self.names)
        yield from self.trading_day()

    def trading_day(self) -> Iterator[Message]:
        """Yield a closing price for every security, and the close."""
        for start in range(0, len(self.names), 1_000):
            yield self.batch(self.names[start : start + 1_000], volatility=0.015)
        yield {"type": "close", "date": self.today.isoformat()}
        self.today = Calendar().shift(self.today, 1)

    def batch(self, names: list[str] | None = None, volatility: float = 0.001) -> Message:
        """Return new prices for `names`, or for 1,000 securities drawn at random."""
        names = names or self._random.sample(self.names, 1_000)
        prices = {name: self._move(name, volatility) for name in names}
        return {"type": "prices", "date": self.today.isoformat(), "prices": prices}

    def tick(self) -> Message:
        name = self._random.choice(self.names)
        price = self._move(name, volatility=0.001)
        return {"type": "price", "date": self.today.isoformat(), "security": name, "price": price}

    def filing(self, company: str) -> Message:
        """Return a filing with the labels of a real one, and revenues of its own."""
        home = self._homes[company]
        labels = [segment["name"] for segment in self._random.choice(self._filed)]
        labels += [] if home == "US" else ["Domestic"]
        segments = [
            {"name": label, "revenue": round(self._random.lognormvariate(20, 1))}
            for label in labels
        ]
        return {
            "type": "segments",
            "company": company,
            "period_end": "2023-12-31",
            "segments": segments,
        }

    def _move(self, name: str, volatility: float) -> float:
        """Take a step of a random walk that is drawn back to where it began."""
        drift = 0.01 * math.log(self._openings[name] / self.prices[name])
        self.prices[name] *= math.exp(self._random.gauss(drift, volatility))
        return round(self.prices[name], 4)

    def _security(self, name: str) -> Message:
        # Market values are log-normal, so the largest of 9,000 weighs a few percent.
        value = self._random.lognormvariate(21.3, 1.7)
        return {
            "type": "security",
            "security": name,
            "shares": round(value / self.prices[name]),
            "country": self._homes[name],
            "currency": _COUNTRIES[self._homes[name]][0],
            "sector": self._random.choice(_SECTORS),
            "free_float": round(self._random.uniform(0.3, 1), 2),
        }

    def _index_family(self) -> Iterator[Message]:
        for name, scope in itertools.islice(self._scopes(), self._indexes // 2):
            yield {"type": "index", "index": name, "method": "market_cap", **scope}
            yield {"type": "index", "index": f"{name} 10/40", "method": "capped", "parent": name}

    def _scopes(self) -> Iterator[tuple[str, Message]]:
        regions = {name: list(countries) for name, countries in _MARKETS.items()}
        developed = [code for name in ("Americas", "Europe", "Pacific") for code in regions[name]]
        areas = {"World": list(_COUNTRIES), "World ex Emerging": developed} | regions
        for name, countries in (areas | {code: [code] for code in _COUNTRIES}).items():
            yield name, {"countries": countries}
        for name, countries in areas.items():
            for sector in _SECTORS:
                yield f"{name} {sector}", {"countries": countries, "sectors": [sector]}
        for number in itertools.count(1):
            yield f"Custom {number}", {"securities": self._random.sample(self.names, 100)}
