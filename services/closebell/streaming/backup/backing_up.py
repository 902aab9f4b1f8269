"""Writes a backup while the service runs."""

import time
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from closebell.history.store import copy
from closebell.messages.topics import InputTopic, OutputTopic
from closebell.streaming.backup.archive import Manifest, writing
from closebell.streaming.engine.follower import Follower
from closebell.streaming.engine.journal_applier import relocate_snapshot
from closebell.streaming.intake.stored_progress import ProgressStore
from closebell.streaming.kafka.cluster import Cluster, partitions_of

_INTAKE_SECONDS = 20
#: For the difference between this machine's clock and the publishers'.
_CLOCK_MARGIN = timedelta(minutes=1)


def back_up(cluster: Cluster, path: Path) -> Manifest:
    with writing(path) as archive:
        complete_until = _journalled_until(cluster)
        follower = Follower(cluster)
        archive.write_outputs(follower.all_outputs(list(OutputTopic)))
        applier = follower.applier
        applier.forget_positions()
        applier.timeline.flush()
        move = partial(copy, applier.timeline.store, archive)
        snapshot = relocate_snapshot(applier.snapshot(), move)
        return archive.finish(snapshot, complete_until, applier.status().last_close)


def _journalled_until(cluster: Cluster) -> datetime:
    """Return a time before which every input is in the journal."""
    now, deadline = datetime.now(UTC), time.monotonic() + _INTAKE_SECONDS
    store = ProgressStore(cluster, cluster.topics(*InputTopic))
    ends = cluster.ends(partitions_of(store.topics))
    while store.lag(ends) and time.monotonic() < deadline:
        time.sleep(0.1)
    behind = [each for p, each in store.load().items() if each.progress.offset < ends[p]]
    reached = [datetime.fromtimestamp(each.last.time / 1e6, UTC) for each in behind]
    return (min([now, *reached]) - _CLOCK_MARGIN).replace(microsecond=0)
