"""Checks the outputs of a stream that is still going, without starting over each time."""

from closebell.messages.topics import OutputTopic
from closebell.streaming.kafka.consumer import read_range
from closebell.streaming.records import Joiner, parse_output
from tests.support.streams import Replay, assert_same_results


class Audit:
    def __init__(self):
        self._replay, self._offsets, self._ids = Replay(), {}, set()

    def check(self, cluster, sent):
        """Compare what is new since the last check. All of `sent` must have been processed."""
        ends = cluster.ends(cluster.partitions(*OutputTopic))
        records = read_range(cluster.settings, dict.fromkeys(ends, 0) | self._offsets, ends)
        joiner = Joiner()
        outputs = [whole for record in records if (whole := joiner.add(parse_output(record.value)))]
        ids = {output["id"] for output in outputs}
        assert not ids & self._ids, f"published twice: {ids & self._ids}"
        assert_same_results(outputs, self._replay.process(sent[self._replay.count :]))
        self._offsets = ends
        self._ids |= ids
