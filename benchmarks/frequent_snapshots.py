"""The `closebell` command, with a snapshot every ten seconds, so that each turn meets some."""

from closebell.cli.app import main
from closebell.streaming.engine import shard

if __name__ == "__main__":
    shard._SNAPSHOT_AGE_SECONDS = 10
    main()
