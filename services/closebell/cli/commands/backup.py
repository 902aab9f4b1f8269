"""`closebell backup`."""

from pathlib import Path
from typing import Annotated

import typer

from closebell.cli.terminal import complain
from closebell.settings import KafkaSettings


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write it.")],
    kafka: KafkaSettings,
) -> None:
    """Write the state, the history and the outputs to a file, while the service runs."""
    from closebell.cli.service.connecting import connected
    from closebell.streaming.backup.backing_up import back_up

    with connected(kafka) as cluster:
        manifest = back_up(cluster, file)
    complain(
        f"Wrote {file}: {manifest.outputs:,} outputs, and every input from before "
        f"{manifest.complete_until:%Y-%m-%d %H:%M:%S} UTC."
    )
