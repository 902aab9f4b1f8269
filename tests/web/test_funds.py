"""A fund and the register of breaches, over HTTP."""

import csv

import pytest

from tests.support.desk import message, security


def test_a_breach_is_kept_from_its_start_to_its_cure(site):
    small = [f"SMALL{number}" for number in range(22)]

    def hold(shares):
        holdings = dict.fromkeys(small, 40) | {"BIG": shares}
        terms = {"holdings": holdings, "cash": 120 - shares, "regime": "ucits"}
        site.send(message("portfolio", portfolio="<F>", **terms))
        site.settle()

    names = ["BIG", *small]
    site.send(*map(security, names), message("prices", prices=dict.fromkeys(names, 1)))
    hold(120)
    fund = site.get("funds/<F>")
    assert (fund["verdict"], fund["value"], fund["cure"][0]["quantity"]) == ("breach", 1000, 20)
    assert "<F>" in [index["index"] for index in site.get("indexes")]
    assert len(site.get("breaches", index="<F>", status="open")) == 1

    hold(70)
    [row] = site.get("breaches", index="<F>")
    assert (row["subject"], row["cause"], row["status"]) == ("BIG", "active", "cured")
    assert row["worst_value"] == pytest.approx(0.12)
    assert row["started_at"] <= row["ended_at"]
    table = site.http.get("breaches", params={"format": "csv"}).text.splitlines()
    assert {"<F>", "US-20-10/40"} <= {row["index"] for row in csv.DictReader(table)}

    report = site.http.get("breach-report")
    assert "&lt;F&gt;" in report.text
    assert "style-src 'unsafe-inline'" in report.headers["content-security-policy"]
    assert site.http.get("breaches", params={"index": "NONE"}).status_code == 404
    assert site.http.get("funds/US-20-10/40").status_code == 404
