import pytest

from tests.indexes.markets import (
    close,
    close_through,
    filing,
    index,
    latest,
    on_time,
    open_market,
    rebalances,
)
from tests.support.desk import security

SIZES = dict.fromkeys("ABCDEFGHIJKLMNOPQRST", 1)
#: The percentage of each company's revenue that is from Japan.
JAPAN = {"A": 60, "B": 50, "C": 40, "D": 30, "E": 20, "F": 15, "G": 10}
LAUNCH_WEIGHTS = {"A": 0.3, "B": 0.25, "C": 0.2, "D": 0.15, "E": 0.1}


def exposure_index(**fields):
    return index("JP", "exposure", **{"parent": "ALL", "target": "Japan"} | fields)


def open_exposure(desk, *messages, sizes=SIZES, terms=None, **fields):
    filings = [filing(company, percent) for company, percent in JAPAN.items()]
    return open_market(desk, sizes, *filings, exposure_index(**terms or {}), *messages, **fields)


def weights(desk, name="JP"):
    return latest(desk, name)["weights"]


def test_weights_are_market_value_times_exposure(desk):
    launch = open_exposure(desk).one("rebalance", index="JP")

    assert launch["weights"] == pytest.approx(LAUNCH_WEIGHTS)
    assert launch["factors"] == pytest.approx(
        {name: weight * 20 for name, weight in LAUNCH_WEIGHTS.items()}
    )


def test_all_of_a_chosen_company_s_securities_go_in(desk):
    open_exposure(desk, sizes=SIZES | {"A2": 2}, terms={"companies": 2}, A2={"company": "A"})

    assert weights(desk) == pytest.approx({"A": 6 / 23, "A2": 12 / 23, "B": 5 / 23})


def test_a_company_with_no_exposure_is_never_chosen(desk):
    open_exposure(desk, terms={"companies": 15})

    assert set(weights(desk)) == set(JAPAN)


def test_the_target_may_be_domestic(desk):
    open_exposure(desk, terms={"target": "domestic"})

    assert set(weights(desk)) == set(SIZES) - set(JAPAN)


def test_a_parent_with_under_five_companies_is_refused(desk):
    open_market(desk, dict.fromkeys("ABCDE", 1), E={"company": "A"})

    assert '"ALL" has 4 companies' in desk.reject(exposure_index())


def test_a_parent_that_turns_out_too_small_delays_the_launch(desk):
    desk.send(index("ALL", countries=["US"]), exposure_index(), security("A"))
    outputs = desk.close("2024-01-02", {"A": 1})

    assert "needs at least 5" in outputs.one("announcement", kind="launch_delayed")["text"]


def test_reviews_are_in_may_and_november_and_announced_nine_days_ahead(desk):
    open_exposure(desk, day="2024-02-20")
    desk.send(
        filing("F", 25, "2023-12-31"), filing("G", 90, "2023-12-31"), filing("E", 28, "2023-12-31")
    )
    assert not desk.close("2024-03-20").of("rebalance")
    assert not desk.close("2024-05-16", jump=True).of("rebalance")
    assert weights(desk) == pytest.approx(LAUNCH_WEIGHTS)

    outputs = close_through(desk, "2024-06-03")
    assert rebalances(outputs, "JP") == [
        ("2024-05-20", "pro_forma", "review"),
        ("2024-05-31", "effective", "review"),
    ]
    review = outputs.last("rebalance")
    assert (review["added"], review["deleted"]) == (["G"], ["E"])


def test_a_member_inside_the_buffer_stays_at_a_review(desk):
    open_exposure(desk, day="2024-11-15")
    desk.send(filing("F", 25, "2023-12-31"))
    close_through(desk, "2024-11-29").one("rebalance", status="effective")

    assert weights(desk) == pytest.approx(LAUNCH_WEIGHTS)


@pytest.mark.parametrize(
    ("kind", "fields", "values"),
    [
        ("ipo", {"security": "X", "shares": 9000, "country": "US", "price": 100}, {}),
        ("share_change", {"security": "A", "shares": 5000}, {}),
        ("security", {"security": "A", "inclusion_factor": 0.5}, {}),
        ("rights_issue", {"security": "A", "ratio": 1, "price": 50}, {}),
        ("split", {"security": "A", "ratio": 7}, {}),
        ("reclassification", {"security": "A", "country": "FR"}, {}),
        ("deletion", {"security": "A"}, {"A": 0}),
        ("spin_off", {"parent": "A", "security": "X", "price": 20}, {"A": 0.24, "X": 0.06}),
        (
            "acquisition",
            {"acquirer": "A", "target": "B", "ratio": 0.4, "cash": 60},
            {"A": 0.4, "B": 0},
        ),
        ("acquisition", {"acquirer": "A", "target": "T", "ratio": 1}, {}),
        ("acquisition", {"acquirer": "T", "target": "A", "ratio": 1}, {"A": 0}),
        ("merger", {"security": "X", "terms": {"A": 1, "T": 1}}, {"A": 0, "X": 0.3}),
    ],
)
def test_between_reviews_the_index_holds_what_an_investor_would(desk, kind, fields, values):
    open_exposure(desk)
    outputs = on_time(desk, kind, **fields)
    close(desk)

    expected = {name: value for name, value in (LAUNCH_WEIGHTS | values).items() if value}
    total = sum(expected.values())
    assert weights(desk) == pytest.approx({name: value / total for name, value in expected.items()})
    assert latest(desk, "JP")["level"] == pytest.approx(1000)
    assert not outputs.of("rebalance", index="JP")


def test_a_security_struck_off_the_parent_leaves_at_the_same_close(desk):
    open_exposure(desk)
    desk.send(index("ALL", securities=list(SIZES)[1:]))
    close(desk)

    assert set(weights(desk)) == set("BCDE")


def test_an_exposure_index_can_be_capped_and_the_child_reviews_its_pro_forma(desk):
    open_exposure(desk, index("CAP", "capped", parent="JP", rule="20/35"), day="2024-05-15")
    assert weights(desk, "CAP")["B"] == pytest.approx(0.18)
    launched = weights(desk, "CAP")
    on_time(desk, "share_change", security="E", shares=1500)
    assert weights(desk, "CAP") == pytest.approx(launched)

    desk.send(filing("G", 90, "2023-12-31"))
    outputs = close_through(desk, "2024-05-31")
    assert [day for day, _, _ in rebalances(outputs)] == ["2024-05-24", "2024-05-31"]
    assert outputs.one("rebalance", index="CAP", status="pro_forma")["added"] == ["G"]
    assert weights(desk, "CAP")["G"] == pytest.approx(0.315)
