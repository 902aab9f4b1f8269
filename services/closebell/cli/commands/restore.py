"""`closebell restore`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from closebell.cli.terminal import complain
from closebell.settings import KafkaSettings, TopicSettings


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="From `closebell backup`.")],
    kafka: KafkaSettings,
    topics: TopicSettings,
) -> None:
    """Load a backup into an empty cluster, before any service starts there."""
    from closebell.cli.service.connecting import connected
    from closebell.streaming.backup.archive import Archive
    from closebell.streaming.backup.restoring import describe_restore, restore
    from closebell.streaming.kafka.provisioning import provision

    with closing(Archive(file)) as archive, connected(kafka) as cluster:
        provision(cluster, topics)
        restore(cluster, topics, archive)
    complain(describe_restore(archive.manifest))
