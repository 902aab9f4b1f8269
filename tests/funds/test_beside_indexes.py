"""A fund's file changes no index, though it defines securities and has prices."""

import pytest

from tests.readers.running import invoke
from tests.support.command import json_lines
from tests.support.desk import Desk, message, security

OWN = {"A": 0.25, "B": 0.75}
FILE = "Ticker,Quantity,Price,Country,Group\nA,5,99,JP,G\nNEW,7,20,US,G\nLATE,9,30,US,G\n"


@pytest.fixture
def file(tmp_path):
    def converted(*flags, text=FILE, name="F_holdings.csv"):
        (path := tmp_path / name).write_text(text)
        return json_lines(invoke("convert", path, *flags).stdout)

    return converted


def index(name="US", **terms):
    return message("index", index=name, **{"method": "market_cap"} | terms)


@pytest.fixture
def desk():
    desk = Desk()
    desk.send(security("A", 100), security("B", 300), index(countries=["US"]))
    desk.send(message("prices", prices={"A": 10, "B": 10}))
    return desk


def weights(desk, day, name="US"):
    return desk.close(day).one("index_close", index=name)["weights"]


@pytest.mark.parametrize("name", ["F_holdings.csv", "F_holdings_2026-03-03.csv"])
@pytest.mark.parametrize("is_launched", [True, False])
def test_an_index_keeps_its_members_weights_and_level(desk, file, name, is_launched):
    if is_launched:
        desk.close("2026-03-02")

    outputs = desk.send(*file(text=FILE.replace("JP", "US"), name=name))

    close = desk.close("2026-03-03").one("index_close", index="US")
    assert (close["level"], close["weights"]) == (1000, OWN)
    assert outputs.last("fund_status")["value"] == 5 * 10 + 7 * 20 + 9 * 30
    assert " A, " in outputs.one("announcement", kind="index_prices_kept")["text"]


@pytest.mark.parametrize(
    "count",
    [
        message("security", security="NEW", shares=200),
        message("share_change", security="NEW", shares=200),
        security("NEW", 200, if_new=True),
    ],
)
def test_a_security_joins_once_it_has_a_real_count(desk, file, count):
    desk.send(*file())
    desk.close("2026-03-02")

    assert not desk.send(count).of("announcement")
    assert weights(desk, "2026-03-03") == {"A": 0.125, "B": 0.375, "NEW": 0.5}


@pytest.mark.parametrize(
    "event",
    [
        message("split", security="NEW", ratio=2),
        message("spin_off", parent="NEW", security="X", ratio=1, price=5),
        message("merger", security="X", terms={"NEW": 1, "LATE": 1}),
        message("merger", security="NEW", terms={"NEW": 1, "LATE": 1}),
        message("conversion", security="NEW", into="X", ratio=1),
        message("security", security="NEW", sector="Energy"),
    ],
)
def test_no_event_makes_a_count_of_what_a_fund_held(desk, file, event):
    desk.send(*file())
    desk.close("2026-03-02")

    desk.send(event)

    assert weights(desk, "2026-03-03") == OWN


def test_a_member_spins_off_its_own_number_of_shares_whatever_a_fund_held(desk, file):
    desk.send(*file())
    desk.close("2026-03-02")

    desk.send(message("spin_off", parent="B", security="NEW", ratio=0.1))

    assert weights(desk, "2026-03-03") == pytest.approx({"A": 0.25, "B": 0.6, "NEW": 0.15})


def test_a_new_class_does_not_regroup_a_members_company(desk, file):
    desk.send(*file(text="Ticker,Quantity,Price,Issuer,Group\nA2,5,9,A,B\n"))

    assert desk.engine.master.listing("A2").company == "A"
    assert desk.engine.master.group_of("A") == "A"


def test_a_size_segment_sees_no_holding(desk, file):
    desk.send(security("A", 1e9), security("B", 3e9), *file(text=FILE.replace(",7,", ",7e9,")))
    desk.send(index("IMI", method="size_segment", segment="investable", countries=["US"]))

    assert weights(desk, "2026-03-02", "IMI") == OWN


def test_a_file_still_makes_an_index_and_indexes_of_its_parts(file):
    desk = Desk()

    desk.send(*file(), *file("--as-index", "--fund", "ALL"), index(countries=["US"]))

    closes = desk.close("2026-03-02")
    assert closes.one("index_close", index="ALL")["weights"]["A"] == pytest.approx(495 / 905)
    assert closes.one("index_close", index="US")["weights"]["NEW"] == pytest.approx(140 / 410)


def test_an_index_that_names_a_funds_holdings_moves_with_its_files(file):
    desk = Desk()
    desk.send(*file(), index(securities=["NEW"]))
    desk.close("2026-03-02")

    desk.send(*file(text=FILE.replace(",20,", ",22,")))

    assert desk.close("2026-03-03").one("index_close", index="US")["level"] == pytest.approx(1100)


def test_a_filter_that_finds_only_holdings_says_what_to_do(file):
    desk = Desk()
    desk.send(*file(), index(countries=["US"]))

    delay = desk.close("2026-03-02").one("announcement", kind="launch_delayed")

    assert "--as-index" in delay["text"]
