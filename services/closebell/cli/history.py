"""Past outputs, from the running service or from files replayed on the spot."""

from collections.abc import Iterator, Sequence

from closebell.cli.files import read_files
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
