"""The `closebell` command, set to be killed at one step of a commit.

Usage: python -m tests.faults.crashing STEP run SERVICE
"""

import os
import signal
import sys

from closebell.cli.app import main
from closebell.history.restating import Restating
from closebell.processors.engine import Engine
from closebell.streaming.engine import shard
from closebell.streaming.engine.shard_writer import ShardWriter
from closebell.streaming.engine.snapshots import Snapshots
from closebell.streaming.intake.intake import Intake

#: The process dies when the method has returned, and what it sent has reached the broker.
STEPS = {
    "applied": ("engine", ShardWriter, "begin"),
    "outputs-sent": ("engine", ShardWriter, "send_outputs"),
    "checkpoint-sent": ("engine", ShardWriter, "send_checkpoint"),
    "committed": ("engine", ShardWriter, "commit"),
    "history-written": ("engine", Snapshots, "_move_history"),
    "snapshot-sent": ("engine", Snapshots, "_write"),
    "snapshot-committed": ("engine", shard.Shard, "_adopt"),
    "trimmed": ("engine", Snapshots, "trim"),
    "journalled": ("intake", Intake, "_append"),
    "progress-stored": ("intake", Intake, "_commit"),
}
#: These count only the calls that come of a restatement.
RESTATEMENT_STEPS = {
    "history-rewritten": ("engine", Restating, "_withdraw"),
    "restated": ("engine", Engine, "succeed"),
    "restatement-sent": ("engine", ShardWriter, "send_checkpoint"),
    "restatement-committed": ("engine", ShardWriter, "commit"),
}
_CALLS_SURVIVED = 2


def arm(step):
    _, owner, name = (STEPS | RESTATEMENT_STEPS)[step]
    method, calls = getattr(owner, name), []

    def fatal(self, *arguments, **keywords):
        result = method(self, *arguments, **keywords)
        if step in STEPS or restatements:
            calls.append(None)
            restatements.clear()
        if len(calls) > _CALLS_SURVIVED:
            if isinstance(self, ShardWriter):
                self._producer.flush()
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    restatements, run = [], Restating.run
    Restating.run = lambda self: restatements.append(None) or run(self)
    setattr(owner, name, fatal)
    if step in STEPS:
        shard.Shard._is_snapshot_due = lambda _: True


if __name__ == "__main__":
    arm(sys.argv.pop(1))
    main()
