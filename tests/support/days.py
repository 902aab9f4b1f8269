"""A seeded, endless stream of inputs, with every corporate event and every kind of trouble."""

import itertools
import random
from datetime import date

from closebell.methodology.calendar import Calendar
from tests.support.corporate_events import corporate_event
from tests.support.desk import message, security
from tests.support.market import CURRENCIES, Market

_PLACES = ("United States", "Europe", "Japan", "China", "Latin America", "Germany")


def trading_days(seed, securities=20, ticks=4, passing=4):
    """Yield the messages of one day after another, for ever. The first day sets the market up.

    Up to `passing` securities come and go, beside the `securities` that stay.
    """
    rng = random.Random(seed)
    market, calendar, day = Market(rng, passing), Calendar(), date(2024, 2, 20)
    messages = list(_set_up(market, securities))
    for serial in itertools.count():
        today, tomorrow = day.isoformat(), calendar.shift(day, 1).isoformat()
        market.open_day()
        messages.append(message("prices", date=today, prices=dict(market.prices)))
        for tick in range(ticks):
            messages += _happening(market, f"{serial}-{tick}", today, tomorrow)
            if rng.random() < 0.3:
                messages += _exchange_rates(market, today, tomorrow)
            if rng.random() < 0.4:
                messages += corporate_event(market, f"event-{serial}-{tick}", today, tomorrow)
        messages.append(message("close", date=today))
        if rng.random() < 0.3:
            # Too late for the close that it follows.
            messages.append(message("price", security="S0", price=market.move("S0"), date=today))
        yield messages
        messages, day = [], calendar.shift(day, 1)


def _set_up(market, securities):
    yield message("fx", rates=dict(market.rates))
    for rank, (country, currency) in zip(range(securities), itertools.cycle(CURRENCIES.items())):
        market.add(name := f"S{rank}", currency)
        yield security(name, 10_000 // (rank + 2), country, currency=currency)
    for country, currency in market.rng.sample(
        list(CURRENCIES.items()), min(2, market.most_passing)
    ):
        yield security(market.arrive(currency), 500, country, currency=currency)
    yield message("index", index="ALL", method="market_cap", countries=list(CURRENCIES))
    yield message("index", index="CAPPED", method="capped", parent="ALL")


def _exchange_rates(market, today, tomorrow):
    """Move the rates. A price in dollars may follow, which is converted at the rate then held."""
    rng = market.rng
    when = rng.choice(({}, {"date": today}, {"date": tomorrow}))
    rates = message("fx", rates=market.move_rates(), **when)
    name, price = rng.choice(market.leaders), round(rng.uniform(80, 120), 2)
    in_dollars = message("price", security=name, price=price, currency="USD", date=today)
    return rng.choice(([rates], [rates, in_dollars]))


def _happening(market, serial, today, tomorrow):
    rng, move = market.rng, market.move
    name = rng.choice(market.leaders)
    when = rng.choice(({}, {"date": today}))
    match rng.randrange(9):
        case 0:
            ex_date = rng.choice(({}, {"date": today}, {"date": tomorrow}))
            split = message("split", security=name, ratio=rng.choice((0.8, 1.25)), **ex_date)
            return [split] * rng.choice((1, 2))
        case 1:
            places = rng.sample(_PLACES, 3)
            segments = [{"name": place, "revenue": rng.randrange(1, 100)} for place in places]
            return [message("segments", company=name, period_end=today, segments=segments, **when)]
        case 2:
            return [message("gdp", year=2024, gdp={"DE": rng.uniform(3e12, 5e12)}, date=tomorrow)]
        case 3:
            change = message("share_change", id=serial, security=name, date=tomorrow)
            return [change | {"shares": 1}, change | {"shares": rng.randrange(1000, 5000)}]
        case 4:
            return [message("split", security="UNKNOWN", ratio=2), message("fx", rates={"EUR": 0})]
        case 5:
            sent = message("price", id=serial, security=name, price=move(name), date=today)
            return [
                sent,
                message("price", security=name, price=move(name), date=today),
                sent,
            ]
        case 6:
            return [message("prices", prices={name: move(name), "S7": -1}, date=today)]
        case _:
            names = rng.choices(market.leaders, k=rng.choice((2, 20)))
            return [message("price", security=each, price=move(each), **when) for each in names]
