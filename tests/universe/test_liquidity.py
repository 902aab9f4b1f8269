"""Traded value ratios and frequency of trading, from daily volumes."""

import random
import statistics

import numpy as np
import pytest

from closebell.methodology.universe.liquidity import measure
from closebell.processors.state import dump_state
from tests.support.desk import Desk, message, security
from tests.universe.exchange import (
    PRICES,
    SHARES,
    close,
    define,
    held,
    result,
    size_index,
    trade,
    weekdays,
)

QUARTER = weekdays("2024-01-01", "2024-03-29")
MONTHS = [[day for day in QUARTER if day.startswith(f"2024-0{month}")] for month in (1, 2, 3)]


def construct(desk, *history):
    define(desk)
    desk.send(*history)
    close(desk, "2024-03-29")


def test_the_ratio_is_the_median_day_times_the_days_traded_over_the_month_end_float(desk):
    draw = random.Random(1)
    days = {day: (draw.uniform(5, 15), draw.choice([0, *range(1, 20)]) * 1e4) for day in QUARTER}
    quotes = [
        message("price", date=day, security="X", price=price, volume=volume)
        for day, (price, volume) in days.items()
    ]
    desk.send(security("X", 4e7, free_float=0.5))
    construct(desk, *trade(QUARTER), *quotes)

    ratios = []
    for month in MONTHS:
        values = [days[day][0] * days[day][1] for day in month if days[day][1]]
        ratios.append(statistics.median(values) * len(values) / (days[month[-1]][0] * 2e7))
    assert result(desk, "X")["traded_value_ratio_3m"] == pytest.approx(12 * statistics.mean(ratios))
    traded = sum(volume > 0 for _, volume in days.values())
    assert result(desk, "X")["frequency_of_trading_3m"] == pytest.approx(traded / len(QUARTER))


@pytest.mark.parametrize(
    ("months", "year", "quarter"), [(12, 6.5, 2), (11, 3.5, 2), (6, 3.5, 2), (5, 2, 2), (2, 1, 1)]
)
def test_a_short_history_is_averaged_over_six_three_or_one_month(months, year, quarter):
    ratios = np.arange(1.0, 13.0).reshape(12, 1)
    counted = 20.0 * (ratios <= months)
    [liquidity] = measure(ratios, counted, counted)
    assert (liquidity.ratio_12m, liquidity.ratio_3m) == pytest.approx((12 * year, 12 * quarter))


def test_one_day_of_history_stands_for_its_month(desk):
    construct(desk, *trade(QUARTER[-1:]))
    assert result(desk, "S00")["traded_value_ratio_12m"] == pytest.approx(0.01 * 21 * 12)


def test_a_day_on_which_nothing_traded_is_no_market_day(desk):
    construct(desk, *trade(QUARTER[:30]), *trade(QUARTER[30:32], **dict.fromkeys(SHARES, 0)),
              *trade(QUARTER[32:]))  # fmt: skip
    assert result(desk, "S00")["frequency_of_trading_3m"] == 1


def test_a_security_with_no_volume_in_a_market_that_has_some_is_excluded(desk):
    desk.send(security("X", 1e8), message("price", security="X", price=10))
    construct(desk, *trade(QUARTER))
    assert result(desk, "X")["rule"] == "no_volumes"
    assert desk.outputs.last("universe_review")["skipped_screens"] == ["foreign_room"]


def test_suspended_days_are_left_out(desk):
    construct(
        desk,
        *trade(MONTHS[0] + MONTHS[1][10:] + MONTHS[2]),
        *trade(MONTHS[1][:10], S01=0),
        message("security", security="S01", suspended=True, date=MONTHS[1][0]),
        message("security", security="S01", suspended=False, date=MONTHS[1][10]),
    )
    for figure in ("frequency_of_trading_3m", "traded_value_ratio_3m"):
        assert result(desk, "S01")[figure] == pytest.approx(result(desk, "S00")[figure])


@pytest.mark.parametrize(("price", "segment"), [(10, "large"), (None, None)])
def test_only_the_months_after_a_large_offering_count_where_that_decides(desk, price, segment):
    offering = message("share_change", security="S01", shares=2e8, price=price, date="2024-02-15")
    construct(desk, *trade(MONTHS[0] + MONTHS[1], S01=100), *trade(MONTHS[2], S01=2e5), offering)
    assert result(desk, "S01")["segment"] == segment


def test_the_month_of_a_deletion_is_left_out_where_that_decides():
    desk = Desk(shadow=False)
    define(desk)
    desk.send(*trade(weekdays("2023-10-02", "2024-01-31")))
    close(desk, "2024-01-02")
    close(desk, "2024-01-31", S25=0.01)
    desk.send(*trade(weekdays("2024-02-01", "2024-02-29"), S25=0))
    close(desk, "2024-02-29")
    assert "S25" not in held(desk, "small")

    desk.send(*trade(weekdays("2024-03-01", "2024-04-30")))
    close(desk, "2024-05-31")
    assert result(desk, "S25")["frequency_of_trading_3m"] < 0.9
    assert "S25" in held(desk, "small")


def test_volumes_after_the_liquidity_cutoff_do_not_reach_a_review(desk):
    construct(desk, *trade(QUARTER))
    desk.send(*trade(weekdays("2024-04-01", "2024-06-28"), S01=1))
    close(desk, "2024-05-31")
    assert "S01" in held(desk, "large")
    close(desk, "2024-08-30")
    assert result(desk, "S01")["rule"] == "traded_value_3m"


def test_a_liquid_receipt_is_held_until_the_security_behind_it_is_liquid_again():
    desk = Desk()
    desk.send(security("DR", 4.5e7, underlying="S01", receipt_ratio=2, listing_country="CA"))
    days = weekdays("2024-01-01", "2025-05-30")[::5]
    receipts = [message("price", date=day, security="DR", price=20, volume=1e6) for day in days]
    construct(desk, *trade(days[:13], S01=1), *trade(days[13:]), *receipts)
    assert held(desk, "large") & {"DR", "S01"} == {"DR"}
    assert result(desk, "S01")["counterpart"] == "DR"

    close(desk, "2024-05-31")
    assert result(desk, "DR")["segment"] == result(desk, "DR")["previous"] == "large"
    close(desk, "2025-05-30")
    assert held(desk, "large") & {"DR", "S01"} == {"S01"}


def test_a_split_sent_before_its_history_leaves_the_ratio_alone(desk):
    desk.send(security("X", 1e7), message("split", security="X", ratio=10, date="2024-03-01"))
    quotes = [
        message("price", date=day, security="X", price=10 * size, volume=1e6 / size)
        for size, days in ((10, MONTHS[0] + MONTHS[1]), (1, MONTHS[2]))
        for day in days
    ]
    construct(desk, *trade(QUARTER), *quotes)
    ratio = result(desk, "S00")["traded_value_ratio_3m"]
    assert result(desk, "X")["traded_value_ratio_3m"] == pytest.approx(ratio)


def test_results_do_not_depend_on_how_prices_and_volumes_were_sent():
    def review(send_day):
        desk = Desk(shadow=False)
        desk.send(*(security(name, shares) for name, shares in SHARES.items()))
        draw = random.Random(3)
        for day in MONTHS[1][:8]:
            send_day(desk, day, {name: draw.randrange(4) * SHARES[name] / 50 for name in SHARES})
        desk.send(size_index("investable"))
        return close(desk, "2024-02-29").one("universe_review")

    def in_one_batch(desk, day, volumes):
        desk.send(message("prices", date=day, prices=PRICES, volumes=volumes))
        desk.close(day)

    def one_by_one_with_running_totals(desk, day, volumes):
        for name in reversed(SHARES):
            desk.send(
                message("price", date=day, security=name, price=9.0, volume=1),
                message("price", date=day, security=name, price=9.5, volume=volumes[name]),
                message("price", date=day, security=name, price=10.0),
            )
        desk.close(day)

    def after_the_close(desk, day, volumes):
        desk.close(day, PRICES)
        desk.send(message("prices", date=day, prices=PRICES, volumes=volumes))

    expected = review(in_one_batch)
    assert "liquidity" not in expected["skipped_screens"]
    assert review(one_by_one_with_running_totals) == expected
    assert review(after_the_close) == expected


def test_memory_stays_flat_over_the_years():
    desk, sizes = Desk(shadow=False), []
    define(desk)
    for year in (2021, 2022, 2023, 2024):
        desk.send(*trade(weekdays(f"{year}-01-01", f"{year}-12-31")[::4]))
        close(desk, f"{year}-12-31")
        sizes.append(len(dump_state(type(desk.engine.state)(universe=desk.engine.state.universe))))
    assert sizes[3] < sizes[1] * 1.02
