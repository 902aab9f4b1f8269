"""Writes a specimen of the current format: `python -m tests.stored.specimen`.

Run it once, when the format's number is raised. A specimen that has been released never changes.
"""

import json
from pathlib import Path

import orjson

from closebell.messages.checking import check
from closebell.messages.source import TopicSource
from closebell.messages.topics import InputTopic
from closebell.sample import SAMPLE
from closebell.settings import RuleSettings
from closebell.streaming.engine.checkpoints import Checkpoint, SnapshotPlace, encode_checkpoint
from closebell.streaming.engine.journal_applier import JournalApplier
from closebell.streaming.formats import FORMAT
from closebell.streaming.journal import (
    GapEntry,
    MessageEntry,
    PositionsEntry,
    PricesEntry,
    RulesEntry,
    encode_entries,
    split_record,
)
from closebell.streaming.positions import TopicPositions
from tests.support.desk import message, security
from tests.support.streams import topic_of

#: The snapshot is taken with reviews announced, and the journal runs past their taking effect.
_SNAPSHOT_AFTER, _LAST_CLOSE = "2022-02-23", "2022-03-02"
_KEPT = ("index_close", "rebalance", "security_ratios", "dead_letter")
EXTRAS = [
    message("fx", rates={"GBP": 0.75}),
    security("LSE", 1e10, "GB", currency="GBX", free_float=0.62, group="KO"),
    message("prices", prices={"LSE": 500, "UNDEFINED": 3}, volumes={"LSE": 1e6}),
    message("index", index="STANDARD", method="size_segment", countries=["US"], segment="standard"),
    message("index", index="HOME", method="exposure", parent="US-20", target="domestic"),
    message(
        "portfolio", portfolio="FUND", holdings={"KO": 9, "LSE": 70}, cash=5, benchmark="US-20"
    ),
    message("alias", label="Heartland", countries=["US", "CA"]),
    message("country", country="IS", market="developed"),
    message("gdp", year=2024, gdp={"DE": 4.5e12}),
    message("estimates", company="KO", eps={"2022-12-31": 2.5, "2023-12-31": 2.7}),
    message("dividend", id="ko", security="KO", amount=0.44, date="2022-01-14"),
    message("spin_off", parent="GE", security="GEHC", ratio=0.3, date="2022-02-01"),
    message("split", id="waits", security="PG", ratio=2, date="2022-03-01"),
    message("price", security="LSE", price=510, date="2022-02-28"),
    message("split", security="NOBODY", ratio=2),
]


def journal():
    """Yield each record, and whether the snapshot is taken after it."""
    rules = RuleSettings(warning_headroom=0.05).rules()
    ids = PositionsEntry([TopicPositions(topic, f"id of {topic}") for topic in InputTopic])
    yield encode_entries([ids, RulesEntry(rules)]), False
    sample = [json.loads(line) for line in SAMPLE.read_text().splitlines()]
    start = next(at for at, sent in enumerate(sample) if sent["type"] == "close") + 1
    for offset, sent in enumerate([*sample[:start], *EXTRAS, *sample[start:]]):
        source, checked = TopicSource(topic_of(sent), 0, offset), check(orjson.dumps(sent)).message
        if sent["type"] == "prices":
            entry = PricesEntry(source, checked.date, checked.prices, checked.volumes or {}, offset)
        else:
            entry = MessageEntry(source, checked.encode().decode(), (), offset)
        day = sent["date"] if sent["type"] == "close" else None
        yield encode_entries([ids, entry]), day == _SNAPSHOT_AFTER
        if day == _LAST_CLOSE:
            break
    refusals = check(b"{").refusals
    last = [
        ids,
        RulesEntry(rules),
        GapEntry(TopicSource("gdp", 0, 10_001), 10_000),
        MessageEntry(TopicSource("gdp", 0, 10_002), None, refusals, 10_000, ('{"type": "gdp"}',)),
        PricesEntry(TopicSource("prices", 1, 0), None, {"KO": 60, "PG": 75}, {}, [10_000, 10_001]),
    ]
    for part in split_record(encode_entries(last), 200):
        yield part, False


def write(folder):
    folder.mkdir()
    applier, records, outputs = JournalApplier(), None, []
    for offset, (record, is_snapshot_due) in enumerate(journal(), start=1):
        published = applier.consume(record)
        if records is not None:
            records.append(record)
            outputs += [essence(output) for output in published if output["type"] in _KEPT]
        if is_snapshot_due:
            (folder / "snapshot").write_bytes(applier.snapshot())
            status, records = applier.status(), []
            checkpoint = Checkpoint(
                1, offset, SnapshotPlace(offset, 0, 1), status, 1, 0.01, applier.inputs
            )
            (folder / "checkpoint").write_bytes(encode_checkpoint(checkpoint))
    (folder / "journal").write_bytes(b"\n".join(records))
    (folder / "outputs").write_bytes(b"\n".join(map(orjson.dumps, outputs)))


def essence(output):
    """Return an output's id, and the figures that it hangs on."""
    names = ("level", "turnover", "pe")
    return output["id"], {name: output[name] for name in names if output.get(name) is not None}


if __name__ == "__main__":
    write(Path(__file__).with_name(f"format-{FORMAT}"))
