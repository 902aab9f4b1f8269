import random

import pytest

from closebell.processors.context import Rules
from closebell.processors.indexes.limits import watch_list
from tests.indexes.markets import (
    close,
    index,
    latest,
    open_capped,
    percentages,
    rebalances,
    statuses,
    tick,
)
from tests.support.desk import Desk, Outputs, message

# A is at 8%, and reaches 10% at a price of 127.78.
SIZES = percentages(A=8)


def test_an_alert_is_sent_each_time_the_status_changes(desk):
    open_capped(desk, SIZES)
    assert not tick(desk, A=120).of("breach_alert")

    warning = tick(desk, A=125).one("breach_alert")
    assert (warning["status"], warning["at_close"], warning["breaches"]) == ("warning", False, [])
    assert warning["headroom"] == {"group": "A", "rise": pytest.approx(1150 / 9 / 125 - 1)}
    assert [limit["threshold"] for limit in warning["limits"]] == [0.1, 0.4]
    assert not tick(desk, A=126).of("breach_alert")

    (breach,) = tick(desk, A=140).one("breach_alert", status="breached")["breaches"]
    assert (breach["limit"], breach["groups"]) == ("single", {"A": pytest.approx(11.2 / 103.2)})
    assert desk.engine.status().open_alerts == {"CAP": "breached"}
    assert statuses(tick(desk, A=125)) == ["warning"]
    assert statuses(tick(desk, A=100)) == ["cleared"]
    assert desk.engine.status().open_alerts == {}


def test_a_fall_in_other_prices_breaches_too(desk):
    open_capped(desk, SIZES)

    assert statuses(tick(desk, **{name: 75 for name in SIZES if name != "A"})) == ["breached"]


def test_a_small_member_that_soars_is_caught(desk):
    open_capped(desk, percentages(rest=60, A=8, tiny=0.01))

    assert tick(desk, tiny=200_000).one("breach_alert")["headroom"] == {"group": "tiny", "rise": 0}


def test_a_group_that_crosses_five_percent_breaches_the_combined_limit(desk):
    open_capped(desk, percentages(A=9, B=9, C=9, D=9, E=4.5))
    (breach,) = tick(desk, E=113).one("breach_alert")["breaches"]

    assert (breach["limit"], list(breach["groups"])) == ("combined", ["A", "B", "C", "D", "E"])


def test_an_exchange_rate_can_breach(desk):
    desk.send(message("fx", rates={"EUR": 1}))
    open_capped(desk, SIZES, A={"currency": "EUR"})

    assert statuses(desk.send(message("fx", rates={"EUR": 0.7}))) == ["breached"]


@pytest.mark.parametrize(
    "waiting",
    [
        message("fx", date="2024-01-03", rates={"EUR": 0.7}),
        message("price", date="2024-01-03", security="A", price=140),
    ],
)
def test_what_waited_for_a_launch_to_close_can_breach_at_once(desk, waiting):
    desk.send(message("fx", rates={"EUR": 1}))
    outputs = open_capped(desk, SIZES, waiting, A={"currency": "EUR"})

    assert statuses(outputs) == ["breached"]


@pytest.mark.parametrize(
    ("low", "high", "status"), [(127.3, 128.3, "breached"), (123.5, 124.5, "warning")]
)
def test_prices_that_hover_at_a_limit_cause_one_alert(desk, low, high, status):
    open_capped(desk, SIZES)
    outputs = desk.send(
        *(message("price", security="A", price=price) for price in [high, low] * 50)
    )

    assert statuses(outputs) == [status]


def test_the_close_reports_the_status_as_it_is(desk):
    open_capped(desk, SIZES)
    tick(desk, A=128)
    tick(desk, A=127.5)
    outputs = close(desk)

    assert outputs.one("breach_alert", at_close=True)["status"] == "warning"
    assert not outputs.of("rebalance")


def test_the_warning_headroom_is_a_setting():
    desk = Desk(Rules(warning_headroom=0.1))
    open_capped(desk, SIZES)
    assert statuses(tick(desk, A=120)) == ["warning"]

    desk.engine.configure(Rules(warning_headroom=0.01))
    assert statuses(tick(desk, elsewhere=1)) == ["cleared"]


def test_a_breach_is_rebalanced_at_the_close_as_its_preview_said(desk):
    open_capped(desk, SIZES)
    preview = tick(desk, A=140).one("breach_alert")["preview"]
    outputs = close(desk)

    assert statuses(outputs) == ["breached", "rebalanced"]
    assert all(alert["at_close"] for alert in outputs.of("breach_alert"))
    assert rebalances(outputs) == [("2024-01-03", "effective", "breach")]
    rebalance = outputs.one("rebalance")
    assert rebalance["turnover"] == pytest.approx(preview["turnover"])
    assert rebalance["weights"]["A"] - rebalance["previous_weights"]["A"] == pytest.approx(
        preview["trades"]["A"]
    )
    assert latest(desk, "CAP")["weights"] == pytest.approx(rebalance["weights"])
    assert latest(desk, "CAP")["limits"][0]["value"] == pytest.approx(0.09)
    assert latest(desk, "CAP")["level"] == pytest.approx(1032)
    assert desk.engine.status().open_alerts == {}


def random_market(desk, generator):
    sizes = {f"S{number:02}": generator.lognormvariate(0, 1.3) for number in range(45)}
    names = list(sizes)
    holdings = {name: generator.uniform(1, 3) ** 2 for name in names[:26]}
    open_capped(
        desk,
        sizes,
        index("FEW", securities=names[:18]),
        index("FEW-CAP", "capped", parent="FEW"),
        index("WIDE", "capped", parent="ALL", rule="25/50"),
        index("PLAIN", "capped", parent="ALL", limits={"single": 0.04}),
        index("LEADER", "capped", parent="FEW", rule="20/35"),
        message(
            "portfolio", portfolio="FUND", holdings=holdings, cash=generator.uniform(-500, 500)
        ),
        S40={"group": "S41"},
    )
    return names


def random_prices(generator, names):
    spread = generator.choice([0.01, 0.05, 0.2, 0.2, 10])
    moved = generator.sample(names, generator.choice([1, 1, 5, len(names)]))
    return {name: min(1e15, max(1e-9, 100 * generator.lognormvariate(0, spread))) for name in moved}


@pytest.mark.parametrize("seed", range(3))
def test_running_sums_miss_no_alert_that_measuring_every_index_would_give(desk, seed, monkeypatch):
    if seed == 2:  # Some batches then go past the running sums, as a whole market's prices do.
        monkeypatch.setattr(watch_list, "_PRICES_PER_MEASURE", 0.5)
    # Before each price, the desk restores a second engine, which measures every index afresh.
    generator = random.Random(seed)
    names = random_market(desk, generator)
    for _ in range(80):
        tick(desk, **random_prices(generator, names))

    assert {"warning", "breached", "cleared"} <= {
        alert["status"] for alert in desk.outputs.of("breach_alert")
    }


def test_closes_and_rebalances_do_not_depend_on_the_prices_seen_during_the_day():
    results = []
    for sees_every_price in (True, False):
        desk, generator, outputs = Desk(shadow=False), random.Random(7), Outputs()
        names = random_market(desk, generator)
        for _ in range(8):
            last = {}
            for _ in range(20):
                last |= (prices := random_prices(generator, names))
                if sees_every_price:
                    tick(desk, **prices)
            outputs += close(desk, **last)
        results.append(outputs.of("index_close") + outputs.of("rebalance"))

    assert results[0] == results[1]
