"""Builds the archive of Kafka's classes ahead of the tests, whose brokers then start sooner.

They run without it too. `python -m tests.support.class_archive` also fetches Kafka.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from closebell.local.class_archive import ClassArchive

#: No test's broker lives long enough to repay Java's optimizing compiler.
QUICK_COMPILER = "-XX:TieredStopAtLevel=1"


def java_options(folder):
    """Return JAVA_TOOL_OPTIONS for a release that does not look for the archive itself."""
    archive = ClassArchive(folder, print).path
    return QUICK_COMPILER + (f' "-XX:SharedArchiveFile={archive}"' if archive.exists() else "")


def build(folder):
    """Have a broker do its usual work, and archive the classes that it loaded."""
    from tests.support.deployment import Deployment
    from tests.support.servers import LocalKafka, until

    archive = ClassArchive(folder, print)
    if archive.path.exists():
        return
    with LocalKafka(folder) as broker, Deployment(broker.address, "", folder) as deployment:
        deployment.start("intake", "engine")
    until(archive.build, 600)
    if not archive.path.exists():
        print("This Java cannot archive classes, so each broker will take longer to start.")


if __name__ == "__main__":
    os.environ.setdefault("JAVA_TOOL_OPTIONS", QUICK_COMPILER)
    with TemporaryDirectory() as scratch:
        build(Path(scratch))
