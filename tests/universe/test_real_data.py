from benchmarks.size_segments import SEGMENTS, listings, turnover, year
from closebell.methodology.universe.parameters import COVERAGE_RANGE
from tests.support.desk import Desk
from tests.support.real_data import real_data


def test_us_common_stocks_give_segments_inside_the_coverage_ranges():
    outputs = Desk(shadow=False).send(*listings(real_data("")))

    review = outputs.one("universe_review")
    assert len(review["securities"]) > 3000
    for tier, band in COVERAGE_RANGE.items():
        assert band.low <= review["cutoffs"][tier]["coverage"] <= band.high
        weights = outputs.one("index_close", index=tier)["weights"]
        assert len(weights) == review["cutoffs"][tier]["securities"]


def test_a_real_year_runs_through_four_reviews_with_a_capped_child():
    outputs = Desk(shadow=False).send(*year(real_data("")))

    kinds = [review["kind"] for review in outputs.of("universe_review")]
    assert kinds == ["construction", *["quarterly", "semi_annual"] * 2]
    child = outputs.of("rebalance", index="large 10/40", status="effective", reason="review")
    days = [rebalance["effective"] for rebalance in child]
    assert days == ["2024-02-29", "2024-05-31", "2024-08-30", "2024-11-29"]
    assert turnover(outputs, "mid") > 0

    closes = (outputs.of("index_close", index=name) for name in (*SEGMENTS, "large 10/40"))
    for day in zip(*closes, strict=True):
        large, mid, small, standard, investable, capped = (list(each["weights"]) for each in day)
        assert sorted(large + mid) == sorted(standard)
        assert sorted(standard + small) == sorted(investable)
        assert sorted(capped) == sorted(large)
