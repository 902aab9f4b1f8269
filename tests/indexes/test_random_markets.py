"""Runs a family of indexes through random prices and events, across a review."""

import random

import pytest

from tests.indexes.markets import by_group, close, filing, index, open_capped, today, tomorrow
from tests.support.desk import Desk, message

LIMITS = {"10/40": (0.1, 0.05, 0.4), "25/50": (0.25, 0.05, 0.5), "20/35": (0.35, 0.2, 0.35)}


def random_event(generator, prices, new):
    """Return an event, and set `prices` to the theoretical ones that follow it."""
    one, other = generator.sample(list(prices), 2)
    price, ratio = prices[one], generator.choice([0.25, 0.5, 2, 3])
    match generator.randrange(12):
        case 0:
            prices[one] /= ratio
            return message("split", security=one, ratio=ratio)
        case 1:
            prices[one] = price * (1 + 0.8 * ratio) / (1 + ratio)
            return message("rights_issue", security=one, ratio=ratio, price=price * 0.8)
        case 2:
            prices[one] *= 0.9
            return message("dividend", security=one, amount=price * 0.1, special=True)
        case 3:
            prices[one], prices[new] = price * 0.7, price * 0.3 / ratio
            terms = {"price": prices[new]} if generator.random() < 0.5 else {}
            return message("spin_off", parent=one, security=new, ratio=ratio, **terms)
        case 4:
            in_shares = generator.choice([0, 0.4, 1]) * prices.pop(one)
            terms = {"ratio": in_shares / prices[other], "cash": price - in_shares}
            return message("acquisition", acquirer=other, target=one, **terms)
        case 5:
            terms = {one: prices.pop(one) / 50, other: prices.pop(other) / 50}
            prices[new] = 50
            return message("merger", security=new, terms=terms)
        case 6:
            prices[new] = prices.pop(one) / ratio
            return message("conversion", security=one, into=new, ratio=ratio)
        case 7:
            prices[new] = 20
            return message("ipo", security=new, shares=9000 * ratio, country="US", price=20)
        case 8:
            del prices[one]
            return message("deletion", security=one)
        case 9:
            return message("share_change", security=one, shares=1000 * ratio)
        case 10:
            return message("reclassification", security=one, country=generator.choice(["US", "CA"]))
    return message("group_change", company=one, group=f"G{ratio}")


def require_sound_weights(outputs):
    for record in outputs.of("index_close"):
        weights = by_group(record).values()
        assert sum(weights) + (record["cash_weight"] or 0) == pytest.approx(1, abs=1e-12)
        if record["method"] == "capped":
            single, threshold, combined = LIMITS[record["rule"]]
            assert max(weights) <= single + 1e-9
            assert sum(weight for weight in weights if weight > threshold + 1e-9) <= combined + 1e-9


def levels(outputs):
    return {
        (record["index"], kind): record[kind]
        for record in outputs.of("index_close")
        for kind in ("level", "total_return_level")
    }


@pytest.mark.parametrize("seed", range(8))
def test_capped_indexes_always_comply_and_events_move_no_level(seed):
    generator, desk = random.Random(seed), Desk(shadow=seed == 0)
    sizes = {f"S{number:02}": generator.lognormvariate(0, 1.3) for number in range(60)}
    names = list(sizes)
    open_capped(
        desk,
        sizes,
        *(filing(name, generator.randrange(1, 100)) for name in names),
        index("LIST", securities=names[:17]),
        index("LIST-CAP", "capped", parent="LIST"),
        index("JP", "exposure", parent="ALL", target="JP", companies=30),
        index("JP-CAP", "capped", parent="JP", rule="25/50"),
        index("JP-CAP-CAP", "capped", parent="JP-CAP", rule="20/35"),
        message("portfolio", portfolio="FUND", holdings=dict.fromkeys(names[10:40], 9), cash=5000),
        day="2024-05-06",
    )
    prices = dict.fromkeys(names, 100.0)
    while today(desk) < "2024-06-10":
        prices = {name: price * generator.lognormvariate(0, 0.06) for name, price in prices.items()}
        closing, before = dict(prices), set(prices)
        for number in range(2):
            # No second event on a security that is yet to trade, whose price the engine lacks.
            old = {name: prices.pop(name) for name in list(prices) if name in before}
            event = random_event(generator, old, f"N{today(desk)}-{number}")
            before -= {event.get("parent")}
            prices |= old
            desk.send(event | {"date": tomorrow(desk)})
        eve, ex_date = close(desk, **closing), close(desk, **prices)

        require_sound_weights(eve)
        require_sound_weights(ex_date)
        assert levels(ex_date) == pytest.approx(levels(eve), rel=1e-11)
    assert {"breach", "review"} <= {record["reason"] for record in desk.outputs.of("rebalance")}
