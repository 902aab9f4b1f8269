"""Past outputs, from the running service or from files replayed on the spot."""

from collections.abc import Callable, Iterator, Sequence

from closebell.cli.files import read_files
from closebell.history.timeline import Timeline
from closebell.messages.catalog import OUTPUTS, Record
from closebell.messages.topics import OutputTopic
from closebell.readers.files import ReadSettings
from closebell.settings import KafkaSettings, RuleSettings


def read_outputs(
    topics: Sequence[OutputTopic],
    files: list[str] | None,
    kafka: KafkaSettings,
    rules: RuleSettings,
    reading: ReadSettings,
) -> Iterator[Record]:
    """Yield all the outputs of `topics`, in order within each topic."""
    if files:
        from closebell.cli.replaying import Replay

        outputs = Replay(rules).run(read_files(files, reading))
        yield from (output for output in outputs if OUTPUTS[output["type"]].topic in topics)
        return
    from closebell.cli.service.connecting import connected
    from closebell.streaming.subscription import Subscription

    with connected(kafka) as cluster:
        yield from Subscription(cluster, topics, from_beginning=True).so_far()


def read_timeline(
    topics: Sequence[OutputTopic],
    is_wanted: Callable[[Record], bool],
    files: list[str] | None,
    kafka: KafkaSettings,
    rules: RuleSettings,
    reading: ReadSettings,
) -> tuple[Timeline, list[Record]]:
    """Return a copy of the engine with its history, and the outputs of `topics` that are wanted."""
    if files:
        from closebell.cli.replaying import Replay

        replay = Replay(rules)
        outputs = list(filter(is_wanted, replay.run(read_files(files, reading))))
        return replay.timeline, outputs
    from closebell.cli.service.connecting import connected
    from closebell.streaming.engine.follower import Follower

    with connected(kafka) as cluster:
        follower = Follower(cluster)
        outputs = list(filter(is_wanted, follower.all_outputs(topics)))
    return follower.applier.timeline, outputs
