"""Funds in the engine: a regime, the register, and several files on one service."""

from pathlib import Path

import pytest

import closebell
from closebell.reports.breaches import breaches_in, register_entry
from tests.readers.running import invoke
from tests.support.command import json_lines
from tests.support.desk import Desk, message, security

CASES = Path(__file__).with_name("cases")
SMALL = [f"S{number}" for number in range(23)]


def converted(name, *flags):
    return json_lines(invoke("convert", CASES / name, *flags).stdout)


def portfolio(acme=80, **fields):
    holdings = dict.fromkeys(SMALL, 40) | {"ACME": acme}
    terms = {"holdings": holdings, "cash": 80 - acme, "regime": "ucits"} | fields
    return message("portfolio", portfolio="F", **terms)


def prices(**quotes):
    return message("prices", prices=quotes)


@pytest.fixture
def desk():
    desk = Desk()
    desk.send(*map(security, ["ACME", *SMALL]), prices(**dict.fromkeys(["ACME", *SMALL], 1)))
    return desk


def register(desk):
    return breaches_in(register_entry(alert, 0) for alert in desk.outputs.of("breach_alert"))


def test_a_fund_shows_before_any_close(desk):
    status = desk.send(portfolio()).one("fund_status")

    assert (status["verdict"], status["value"], status["currency"]) == ("complies", 1000, "USD")
    assert status["home_country_weight"] == pytest.approx(1)


def test_an_alert_carries_a_cure_that_ends_the_breach(desk):
    desk.send(portfolio())

    alert = desk.send(prices(ACME=1.5)).one("breach_alert")

    assert (alert["status"], alert["rule"]) == ("breached", "ucits")
    assert [(sale["security"], sale["quantity"]) for sale in alert["cure"]] == [("ACME", 11)]
    assert desk.send(portfolio(69, cash=16.5)).one("breach_alert")["verdict"] == "complies"


def test_a_fund_that_is_only_just_back_within_its_limits_is_not_called_breached(desk):
    desk.send(portfolio(), prices(ACME=1.5))

    alert = desk.send(prices(ACME=1.275)).one("breach_alert")

    assert (alert["status"], alert["verdict"]) == ("warning", "complies")
    assert alert["headroom"]["rise"] < 0.01


def test_the_register_keeps_the_worst_value_and_the_cause(desk):
    desk.send(portfolio(), prices(ACME=1.5), prices(ACME=2), prices(ACME=1.6), prices(ACME=1))
    desk.close("2026-03-02")
    desk.send(portfolio(120))

    assert [(row["cause"], row["status"], row["worst_value"]) for row in register(desk)] == [
        ("passive", "cured", pytest.approx(160 / 1080)),
        ("active", "open", pytest.approx(0.12)),
    ]


def test_a_line_in_doubt_is_alerted_and_never_complies(desk):
    lines = [{"security": "S0", "asset_class": "unknown"}]

    alert = desk.send(portfolio(lines=lines)).one("breach_alert")

    assert (alert["status"], alert["verdict"]) == ("warning", "incomplete")
    assert alert["doubts"][0]["line"] == "S0"


def test_a_split_changes_no_verdict(desk):
    desk.send(portfolio())
    desk.close("2026-03-02")
    split = message("split", security="ACME", ratio=4, date="2026-03-03")

    desk.send(split)

    close = desk.close("2026-03-03", {"ACME": 0.25}).one("index_close")
    assert (close["verdict"], close["checks"][0]["value"]) == ("complies", pytest.approx(0.08))


@pytest.mark.parametrize(
    "name", ["share_and_bond", "future", "mmf", "deposit", "overdraft", "treasury", "fund_units"]
)
def test_a_published_file_gets_the_verdict_of_check(name):
    status = Desk().send(*converted(f"{name}.csv", "--regime", "ucits")).last("fund_status")

    verdict = closebell.check(CASES / f"{name}.csv")
    assert status["verdict"] == verdict.verdict
    assert [check["value"] for check in status["checks"]] == pytest.approx(
        [c.value for c in verdict.checks]
    )


@pytest.mark.parametrize("second", ["OLD_holdings.csv", "HK_holdings.csv"])
def test_another_funds_file_does_not_clear_a_breach(second):
    desk = Desk()
    desk.send(*converted("NEW_holdings.csv"))

    desk.send(*converted(second))
    desk.close("2026-08-06")

    alerts = desk.outputs.of("breach_alert", index="NEW")
    assert {alert["status"] for alert in alerts} == {"breached"}
    assert alerts[-1]["breaches"][0]["value"] == pytest.approx(1 / 6)


def test_a_date_in_a_files_name_is_pointed_out(tmp_path):
    (path := tmp_path / "growth 2026-08-06.csv").write_bytes(
        (CASES / "NEW_holdings.csv").read_bytes()
    )

    assert "--fund" in invoke("convert", path).stderr
    assert "--fund" not in invoke("convert", path, "--fund", "GROWTH").stderr


def test_a_bond_with_no_issuer_stays_a_bond_and_is_in_doubt_as_in_its_file(tmp_path):
    small = "".join(f"S{n},Equity,4\n" for n in range(22))
    (path := tmp_path / "f.csv").write_text(
        f"Ticker,Class,Value\nACME,Equity,8\nB30,Bond,4\n{small}"
    )
    messages = converted(path, "--regime", "ucits")
    (line,) = messages.one("portfolio")["lines"]
    alert = Desk().send(*messages).last("breach_alert")

    assert (line["asset_class"], line["is_issuer_unknown"]) == ("bond", True)
    assert [doubt["reason"] for doubt in alert["doubts"]] == ["it has no issuer"]
    assert [doubt.reason for doubt in closebell.check(path).doubts] == ["it has no issuer"]


@pytest.mark.parametrize("large", [(80,), (45,), (80, 80, 80, 80, 60), (70, 70, 70, 70, 75, 49)])
def test_the_headroom_is_the_very_rise_that_breaches(desk, large):
    holdings = dict.fromkeys(SMALL, 25) | dict(zip(SMALL, large, strict=False))
    terms = {"holdings": holdings, "cash": 1000 - sum(holdings.values()), "regime": "ucits"}
    lines = [{"security": "Owed", "asset_class": "accrual", "value": terms["cash"]}]
    room = desk.send(portfolio(**terms, lines=lines)).one("fund_status")["headroom"]

    for part, is_breach in ((0.999, False), (1.001, True)):
        desk.send(prices(**{room["group"]: 1 + part * room["rise"]}))
        assert (desk.engine.status().open_alerts.get("F") == "breached") == is_breach
