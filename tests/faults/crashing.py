"""The `closebell` command, set to be killed at one step of a commit.

Usage: python -m tests.faults.crashing STEP run SERVICE
"""

import os
import signal
import sys

from closebell.cli.app import main
from closebell.streaming.engine import shard
from closebell.streaming.engine.shard_writer import ShardWriter
from closebell.streaming.intake.intake import Intake

#: The process dies when the method has returned, and what it sent has reached the broker.
STEPS = {
    "applied": ("engine", ShardWriter, "begin"),
    "outputs-sent": ("engine", ShardWriter, "send_outputs"),
    "checkpoint-sent": ("engine", ShardWriter, "send_checkpoint"),
    "committed": ("engine", ShardWriter, "commit"),
    "snapshot-sent": ("engine", ShardWriter, "send_snapshot"),
    "snapshot-committed": ("engine", shard.Shard, "_commit_snapshot"),
    "trimmed": ("engine", shard.Shard, "_trim"),
    "journalled": ("intake", Intake, "_append"),
    "progress-stored": ("intake", Intake, "_commit"),
}
_CALLS_SURVIVED = 2


def arm(step):
    _, owner, name = STEPS[step]
    method, calls = getattr(owner, name), []

    def fatal(self, *arguments, **keywords):
        result = method(self, *arguments, **keywords)
        calls.append(None)
        if len(calls) > _CALLS_SURVIVED:
            if isinstance(self, ShardWriter):
                self._producer.flush()
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    setattr(owner, name, fatal)
    shard.Shard._is_snapshot_due = lambda _: True


if __name__ == "__main__":
    arm(sys.argv.pop(1))
    main()
