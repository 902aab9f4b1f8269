"""`closebell replay`."""

import sys

import typer

from closebell.cli.files import Files, read_files
from closebell.cli.terminal import complain, write_records
from closebell.readers.files import ReadSettings
from closebell.settings import RuleSettings


def command(files: Files, rules: RuleSettings, reading: ReadSettings) -> None:
    """Run files through the engine with no server, and print every output as JSON Lines."""
    from closebell.cli.replaying import Replay
    from closebell.cli.reports.suspects import describe_suspects
    from closebell.cli.reports.waiting import describe_waiting

    replay = Replay(rules)
    write_records(replay.run(read_files(files, reading)))
    sys.stdout.flush()
    for line in describe_suspects(replay.suspects) + describe_waiting(
        replay.timeline.engine.status()
    ):
        complain(line)
    raise typer.Exit(1 if replay.rejected else 0)
