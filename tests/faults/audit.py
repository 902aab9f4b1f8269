"""Checks the outputs of a stream that is still going, without starting over each time."""

from closebell.messages.topics import OutputTopic
from closebell.streaming.records import decode
from tests.support.streams import Replay, assert_same_results


class Audit:
    def __init__(self):
        self._replay, self._offsets, self._ids = Replay(), {}, set()

    def check(self, cluster, sent):
        """Compare what is new since the last check. All of `sent` must have been processed."""
        ends = cluster.ends(cluster.partitions(*OutputTopic))
        records = cluster.read(dict.fromkeys(ends, 0) | self._offsets, ends)
        outputs = list(decode(record.value for record in records))
        ids = {output["id"] for output in outputs}
        assert not ids & self._ids, f"published twice: {ids & self._ids}"
        assert_same_results(outputs, self._replay.process(sent[self._replay.count :]))
        self._offsets = ends
        self._ids |= ids
