"""What any release has stored must open, whole, and lead to the same results."""

import zlib
from pathlib import Path

import orjson
import pytest

from closebell.messages.source import TopicSource
from closebell.settings import SetupError
from closebell.streaming.engine.checkpoints import decode_checkpoint
from closebell.streaming.engine.journal_applier import JournalApplier
from closebell.streaming.formats import CHECKPOINT_FORMAT, FORMAT
from closebell.streaming.journal import MessageEntry, PositionsEntry
from closebell.streaming.positions import TopicPositions
from tests.stored.specimen import essence

FOLDERS = [Path(__file__).with_name(f"format-{number}") for number in range(1, FORMAT + 1)]


def contents(snapshot):
    return [
        orjson.loads(line) for line in zlib.decompress(snapshot.partition(b" ")[2]).splitlines()
    ]


def assert_holds_all_of(now, then, path=""):
    if isinstance(then, dict):
        for name, value in then.items():
            assert name in now, f"{path}.{name} was dropped"
            assert_holds_all_of(now[name], value, f"{path}.{name}")
    elif isinstance(then, list):
        for position, pair in enumerate(zip(now, then, strict=True)):
            assert_holds_all_of(*pair, f"{path}[{position}]")
    else:
        assert now == then, path


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_stored_snapshot_and_journal_lead_to_the_outputs_that_they_did(folder):
    applier = JournalApplier((folder / "snapshot").read_bytes())
    assert applier.status() == decode_checkpoint((folder / "checkpoint").read_bytes()).status

    records = (folder / "journal").read_bytes().splitlines()
    found = dict(essence(output) for record in records for output in applier.consume(record))

    expected = [orjson.loads(line) for line in (folder / "outputs").read_bytes().splitlines()]
    assert len(expected) > 50
    for name, figures in expected:
        assert found[name] == pytest.approx(figures, rel=1e-9), name


def test_no_field_of_a_snapshot_in_the_current_format_is_dropped_on_loading():
    """A field that was renamed would fall back to its default in silence."""
    stored = (FOLDERS[-1] / "snapshot").read_bytes()

    assert_holds_all_of(contents(JournalApplier(stored).snapshot()), contents(stored))


@pytest.mark.parametrize(
    ("what", "newest", "read"),
    [
        ("snapshot", FORMAT, lambda number: JournalApplier(b"%d anything" % number)),
        ("journal", FORMAT, lambda number: JournalApplier().consume(b"%d anything" % number)),
        ("checkpoint", CHECKPOINT_FORMAT, lambda n: decode_checkpoint(b'{"format": %d}' % n)),
    ],
)
def test_a_newer_format_is_refused(what, newest, read):
    with pytest.raises(SetupError, match=f"The {what} is in format {newest + 1}.*Upgrade"):
        read(newest + 1)


def test_the_offsets_of_format_1_still_tell_a_repeat_once_topics_have_ids():
    snapshot = (FOLDERS[0] / "snapshot").read_bytes()
    last = contents(snapshot)[0]["offsets"]["reference:0"]
    applier = JournalApplier(snapshot)

    def outputs(topic_id, offset):
        entry = MessageEntry(TopicSource("reference", 0, offset), "{}", (), 5)
        topics = PositionsEntry([TopicPositions("reference", topic_id)])
        return [output["type"] for output in applier.apply([topics, entry])]

    assert outputs("first", last) == []
    assert outputs("first", last + 1) == ["dead_letter"]
    assert outputs("made anew", 0) == ["announcement", "dead_letter"]
    assert outputs("first", last + 1) == outputs("made anew", 0) == []
