"""A small US market on a desk: 40 companies, each a tenth smaller than the one before."""

from datetime import date, timedelta

from tests.support.desk import message, security

SEGMENTS = ("large", "mid", "small", "standard", "investable")
SHARES = {f"S{rank:02}": round(1e8 * 0.9**rank) for rank in range(40)}
PRICES = dict.fromkeys(SHARES, 10.0)


def size_index(segment, countries=("US",), name=None, **settings):
    terms = {"method": "size_segment", "countries": countries, "segment": segment}
    return message("index", index=name or segment, **terms, **settings)


def define(desk, **settings):
    desk.send(*(security(name, shares) for name, shares in SHARES.items()))
    desk.send(*(size_index(segment, **settings) for segment in SEGMENTS))


def launch(desk, day="2024-01-02", **settings):
    define(desk, **settings)
    return desk.close(day, PRICES)


def close(desk, day, **prices):
    return desk.close(day, prices, jump=True)


def weekdays(first, last):
    start, end = date.fromisoformat(first), date.fromisoformat(last)
    days = (start + timedelta(days=offset) for offset in range((end - start).days + 1))
    return [day.isoformat() for day in days if day.weekday() < 5]


def trade(days, **volumes):
    """Return a day's prices for each day. A security trades 1% of its shares, unless named."""
    usual = {name: shares / 100 for name, shares in SHARES.items()}
    return [message("prices", date=day, prices=PRICES, volumes=usual | volumes) for day in days]


def held(desk, index):
    return set(desk.outputs.last("index_close", index=index)["weights"])


def result(desk, name, market="US"):
    return desk.outputs.last("universe_review", market=market)["securities"][name]
