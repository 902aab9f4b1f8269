import pytest

from closebell.processors.universe.universe import Universe
from tests.fundamentals.inputs import fx, pick, ratios, report
from tests.support.desk import Desk, message, security

BILLION = 1e9
EX_DATE = "2024-06-04"


@pytest.fixture
def segments(monkeypatch):
    """Where the reviews put each security."""
    placed = {}
    monkeypatch.setattr(Universe, "size_segment", lambda _self, name: placed.get(name))
    return placed


def parties(earnings, **target):
    """A and T have a billion shares each, at 100 and 50. A earns 5 a share."""
    desk = Desk()
    desk.send(
        security("A", BILLION),
        security("T", BILLION),
        fx(EUR=0.5),
        report("A", shares=BILLION, earnings=5e9, sales=50e9, book_value=25e9),
        report("T", shares=BILLION, earnings=earnings, sales=10e9, book_value=1e9, **target),
    )
    desk.close("2024-05-31", {"A": 100, "T": 50})
    return desk


def acquire(desk, **terms):
    desk.send(message("acquisition", acquirer="A", target="T", date=EX_DATE, **terms))
    return ratios(desk, prices={})


@pytest.mark.parametrize(("ratio", "announced"), [(0.49, 0), (0.5, 1)])
def test_a_share_deal_is_a_real_change_of_capital(ratio, announced):
    desk = parties(2e9)

    figures = acquire(desk, ratio=ratio)

    bvps = (25 + 100 * ratio) / (1 + ratio)
    assert pick(figures, "eps", "bvps", "pro_forma") == [5, pytest.approx(bvps), False]
    assert len(desk.outputs.of("announcement", kind="significant_event", subject="A")) == announced


@pytest.mark.parametrize(
    ("earnings", "currency", "terms", "eps", "sps"),
    [
        (-2e9, "USD", {"ratio": 0.5}, 2, 40),
        (-2e9, "USD", {"cash": 50}, 3, 60),
        (-1e9, "USD", {"cash": 50}, 5, 50),
        (-1e9, "EUR", {"cash": 50}, 3, 70),
    ],
)
def test_a_loss_of_over_a_billion_dollars_joins_the_acquirer(earnings, currency, terms, eps, sps):
    figures = acquire(parties(earnings, currency=currency), **terms)

    assert pick(figures, "eps", "sps", "pro_forma") == [eps, sps, eps != 5]


def test_the_loss_is_judged_at_the_last_months_end():
    desk = parties(-0.5e9, period_end="2023-03-31")
    desk.send(report("T", "2024-03-31", BILLION, earnings=-3e9))

    assert acquire(desk, cash=50)["eps"] == 5


@pytest.mark.parametrize(("segment", "eps"), [("standard", 3), ("small", 5), ("outside", 5)])
def test_only_a_standard_companys_loss_counts(segments, segment, eps):
    segments["T"] = segment

    assert acquire(parties(-2e9), cash=50)["eps"] == eps


@pytest.mark.parametrize(
    ("fields", "eps"),
    [
        ({"period_end": "2024-06-30"}, 4),
        ({"pro_forma": True}, 4),
        ({"period_end": "2024-03-31"}, 2),
    ],
)
def test_the_estimate_stands_until_a_report_covers_the_event(fields, eps):
    desk = parties(-2e9)
    acquire(desk, cash=50)
    desk.send(report("A", shares=BILLION, earnings=4e9, **fields))

    assert pick(ratios(desk, "2024-07-15"), "eps", "pro_forma") == [eps, eps == 2]


@pytest.mark.parametrize(("ratio", "eps"), [(1, 3.5), (0.25, 5)])
def test_a_significant_deal_is_estimated_once_the_acquirer_moves_up(segments, ratio, eps):
    segments["A"] = "small"
    desk = parties(2e9)
    assert acquire(desk, ratio=ratio)["eps"] == 5

    segments["A"] = "standard"

    assert ratios(desk, "2024-08-30")["eps"] == eps


def merge(desk, name="N"):
    desk.send(message("merger", security=name, terms={"A": 2, "T": 1}, date=EX_DATE))
    return ratios(desk, prices={}, security=name)


def test_a_merged_company_starts_with_its_parties_figures():
    figures = merge(parties(1e9))

    assert pick(figures, "price", "eps", "sps", "bvps", "pro_forma") == [50, 2, 20, 25, True]


def test_a_party_that_survives_a_merger_is_the_acquirer():
    assert pick(merge(parties(1e9), "A"), "eps", "bvps", "pro_forma") == [2.5, 25, False]


@pytest.mark.parametrize("filed_first", [True, False])
def test_a_merged_companys_own_report_is_never_adjusted(filed_first):
    desk = parties(1e9)
    own = report("N", shares=3e9, earnings=9e9)
    if filed_first:
        desk.send(own)
    merge(desk)
    desk.send(own)

    assert pick(ratios(desk, EX_DATE, {}, "N"), "eps", "pro_forma") == [3, False]
