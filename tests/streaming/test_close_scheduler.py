from datetime import date, datetime

import pytest

from closebell.settings import RuleSettings, SetupError
from closebell.streaming.intake.close_scheduler import CloseScheduler, parse_timetable

NEW_YORK = parse_timetable("16:15", RuleSettings(calendar="XNYS"))


@pytest.mark.parametrize(
    ("now", "due"),
    [
        ("2024-07-02T20:14:59Z", date(2024, 7, 1)),
        ("2024-07-02T20:15:00Z", date(2024, 7, 2)),
        ("2024-07-03T02:00:00Z", date(2024, 7, 2)),
        ("2024-07-04T23:00:00Z", date(2024, 7, 3)),
        ("2024-07-07T23:00:00Z", date(2024, 7, 5)),
        ("2024-12-03T20:15:00Z", date(2024, 12, 2)),
        ("2024-12-03T21:15:00Z", date(2024, 12, 3)),
    ],
)
def test_the_close_falls_due_by_the_exchanges_clock_and_holidays(now, due):
    assert NEW_YORK.last_due(datetime.fromisoformat(now)) == due


@pytest.mark.parametrize("text", ["16:15", "25:00 UTC", "16:15 Mars/Olympus", "16:15Z UTC", "4pm"])
def test_a_time_with_no_known_zone_is_refused(text):
    with pytest.raises(SetupError, match="--close-at"):
        parse_timetable(text, RuleSettings())


def test_an_unknown_exchange_is_refused():
    with pytest.raises(SetupError, match="--calendar"):
        RuleSettings(calendar="NOWHERE").rules()


def test_the_scheduler_sends_each_close_and_makes_up_for_one_that_it_missed(service):
    def ring(*times):
        clock = (datetime.fromisoformat(time) for time in times)
        now = next(clock)
        scheduler = CloseScheduler(service.kafka, NEW_YORK, lambda: now)
        scheduler.step()
        for now in clock:  # noqa: B007
            scheduler.step()
        service.client.wait()
        return service.client.status().last_close

    assert ring("2024-07-02T15:00Z") is None
    assert ring("2024-07-02T15:00Z", "2024-07-02T20:15Z") == date(2024, 7, 2)
    assert ring("2024-07-05T15:00Z") == date(2024, 7, 3)


def test_the_calendar_reaches_the_engine_through_intake(deployment):
    deployment.start("engine")
    [intake] = deployment.start("intake", calendar="XNYS", close_at="16:15")

    deployment.send({"type": "close", "date": "2024-07-03"})

    assert deployment.client.status().business_date == date(2024, 7, 5)
    assert "bell has started" in intake.log.read_text()
