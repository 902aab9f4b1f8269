"""What a seeded stream knows of its market: the securities, their prices and the exchange rates."""

import itertools
import math

#: The currency that securities are quoted in, by country.
CURRENCIES = {"US": "USD", "GB": "GBX", "DE": "EUR", "JP": "JPY"}

_RATES = {"GBP": 0.8, "EUR": 0.9, "JPY": 150.0}
_PER_DOLLAR = _RATES | {"USD": 1.0, "GBX": 100 * _RATES["GBP"]}
_DOLLAR_PRICE = 100.0
_LEADERS = 6


class Market:
    """`S0`, `S1` and so on stay for ever. `N0`, `N1` and so on come and go."""

    def __init__(self, rng, most_passing):
        self.rng, self.most_passing = rng, most_passing
        self.rates = dict(_RATES)
        #: By security that has not been told to leave, in its own currency.
        self.prices = {}
        self.currencies = {}
        #: The securities that come and go. An event may name one from the day after it came.
        self.passing, self.arriving = [], []
        self._serials = itertools.count()

    @property
    def leaders(self):
        """The largest of the securities that stay, which most of the trouble is about."""
        return [name for name in self.prices if name.startswith("S")][:_LEADERS]

    def add(self, name, currency):
        self.currencies[name], self.prices[name] = currency, usual_price(currency)

    def arrive(self, currency):
        """Return the name of a new security, which is quoted from the next day on."""
        self.arriving.append(name := f"N{next(self._serials)}")
        self.currencies[name] = currency
        return name

    def leave(self):
        """Return the name and the currency of a security that is quoted no more."""
        name = self.passing.pop(self.rng.randrange(len(self.passing)))
        del self.prices[name]
        return name, self.currencies.pop(name)

    def open_day(self):
        for name in self.arriving:
            self.add(name, self.currencies[name])
        self.passing, self.arriving = self.passing + self.arriving, []

    def move(self, name):
        usual = usual_price(self.currencies[name])
        self.prices[name] = round(self._step(self.prices[name], usual, 0.08), 2)
        return self.prices[name]

    def move_rates(self):
        for currency, rate in self.rates.items():
            self.rates[currency] = round(self._step(rate, _RATES[currency], 0.02), 4)
        return dict(self.rates)

    def _step(self, value, usual, deviation):
        return value * math.exp(self.rng.gauss(0.1 * math.log(usual / value), deviation))


def usual_price(currency, part=1.0):
    """Return the price that securities in a currency keep coming back to, or a part of it."""
    return round(_DOLLAR_PRICE * _PER_DOLLAR[currency] * part, 2)
