"""A program written against a release keeps working in every later one."""

import pytest

from tests.project.surface import breaks, current, recorded


def test_no_public_name_is_gone_or_newly_required():
    assert breaks(recorded(), current()) == []


def test_every_public_name_is_on_record():
    assert current() - recorded() == set(), "run `python -m tests.project.surface`"


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (["split", "split ratio required", "split date", "split note"], []),
        (["split", "split ratio", "split date"], []),
        (["split", "split ratio required", "split date", "swap", "swap into required"], []),
        (["split", "split ratio required"], ["split date"]),
        (["split", "split ratio required", "split date required"], ["split date required"]),
        (["split", "split by required", "split date"], ["split by required", "split ratio"]),
    ],
)
def test_adding_is_no_break_and_removing_or_demanding_is(now, broken):
    assert breaks({"split", "split ratio required", "split date"}, set(now)) == broken
