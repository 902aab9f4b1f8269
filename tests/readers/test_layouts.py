"""One fund, one price and one day's rates, in the layouts of many publishers.

Each file in `layouts/` has several samples. A sample starts with a line of `===`, its name and any
settings, and must give the figures that the file is about.
"""

from pathlib import Path

import pytest

from tests.readers.running import values_of

DAY = "2024-06-14"


def samples(kind):
    text = (Path(__file__).parent / "layouts" / f"{kind}.txt").read_text(encoding="utf-8")
    for sample in text.split("=== ")[1:]:
        title, _, content = sample.partition("\n")
        name, *pairs = title.split("; ")
        settings = dict(pair.split("=", 1) for pair in pairs)
        content = content.replace("→", "\t").encode(settings.pop("saved_in", "utf-8"))
        yield pytest.param(content, settings, id=name)


@pytest.mark.parametrize(("content", "settings"), list(samples("holdings")))
def test_every_layout_gives_the_same_fund(read, content, settings):
    currency, funds = settings.pop("is_in", "USD"), settings.pop("funds", None)
    messages = read(content, **settings).clean
    portfolios = messages.of("portfolio")
    values = values_of(messages, portfolio=portfolios[0]["portfolio"])

    assert [one["portfolio"] for one in portfolios] == (funds or "file").split("+")
    assert sorted(portfolios[0]["holdings"].values()) == [10, 30, 100, 200]
    assert sorted(one for one in values.values() if abs(one) > 1e-6) == pytest.approx(
        [985, 1515, 2500, 5000]
    )
    assert portfolios[0]["currency"] == currency


@pytest.mark.parametrize(("content", "settings"), list(samples("prices")))
def test_every_layout_gives_the_same_close(read, content, settings):
    last = read(content, **settings).clean.of("prices")[-1]

    assert (last.get("date"), last["prices"]["A"]) == (DAY, 101.5)


@pytest.mark.parametrize(("content", "settings"), list(samples("rates")))
def test_every_layout_gives_the_same_rates(read, content, settings):
    last = read(content, **settings).clean.of("fx")[-1]
    right = {"EUR": 0.8, "JPY": 160, "GBP": 0.75, "CZK": 20, "CHF": 0.9, "SEK": 10, "PLN": 4}
    right |= {"SGD": 1.28, "IDR": 16_000, "KES": 128, "BWP": 1 / 0.075}

    assert last["date"] == DAY
    assert {"EUR", "JPY"} & last["rates"].keys()
    assert last["rates"] == pytest.approx({code: right[code] for code in last["rates"]}, rel=1e-3)


@pytest.mark.parametrize(("content", "settings"), list(samples("events")))
def test_every_layout_gives_the_same_event(read, content, settings):
    event = read(content, ticker="A", **settings).clean[-1]
    figure = {"dividend": 0.25, "split": 4}[event["type"]]

    assert (event["date"], event["security"]) == (DAY, "A")
    assert event.get("amount", event.get("ratio")) == figure


@pytest.mark.parametrize(("content", "settings"), list(samples("gdp")))
def test_every_layout_gives_the_same_gdp(read, content, settings):
    last = read(content, **settings).clean[-1]

    assert (last["year"], last["gdp"]["JP"]) == (2023, pytest.approx(4.2e12))


@pytest.mark.parametrize(("content", "settings"), list(samples("refused")))
def test_what_is_unsure_gives_nothing_and_says_why(read, content, settings):
    remedy = settings.pop("says")
    result = read(content, **settings)

    assert result.messages == []
    assert remedy in result.error
