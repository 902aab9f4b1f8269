"""Keeps Kafka's classes, parsed and verified, in the cache. A broker starts sooner with them."""

import hashlib
import os
import shutil
from contextlib import suppress
from pathlib import Path

from closebell.local.processes import Child
from closebell.local.toolchain import (
    Report,
    cache_folder,
    cached,
    find_java,
    java_version,
    kafka_jars,
)
from closebell.settings import SetupError

_PREFIX = "kafka-classes-"
_FILE = "classes.jsa"
_LOWEST_PRIORITY = ("nice", "-n", "19")


class ClassArchive:
    """The archive for one Java and one copy of Kafka. Nothing fails for the lack of it.

    Until there is one, a broker lists the classes that it loads in its data folder, and `build`
    makes the archive from that list. Java itself passes over an archive that does not fit it.
    """

    def __init__(self, folder: Path, report: Report) -> None:
        java, jars = find_java(report), kafka_jars(report)
        self._java: list[str | Path] = [java, "-cp", f"{jars}/*"]
        identity = java_version(java), sorted((jar, jar.stat().st_mtime) for jar in jars.iterdir())
        self._name = _PREFIX + hashlib.sha256(repr(identity).encode()).hexdigest()[:12]
        self.path = cache_folder() / self._name / _FILE
        self._folder = folder
        self._loaded, self._listed = folder / "classes.loaded", folder / "classes.list"
        self._builder: Child | None = None
        self._is_wanted = not self.path.exists() and os.access(cache_folder(), os.W_OK)

    def java_options(self) -> list[str]:
        if self._is_wanted:
            return [f"-XX:DumpLoadedClassList={self._loaded}"]
        return [f"-XX:SharedArchiveFile={self.path}"] if self.path.exists() else []

    def build(self) -> bool:
        """Go on with the build, in the background, and tell whether it is over.

        Call it again and again, once the broker has done its usual work.
        """
        try:
            if self._is_wanted and self._builder is None:
                self._builder = self._start_builder()
            elif self._builder and not self._builder.is_running:
                if self._builder.process.returncode == 0:
                    self._keep()
                self.close()
        except (OSError, SetupError):
            self.close()
        return not self._is_wanted

    def close(self) -> None:
        """Give up any build. The next broker's start will try again."""
        if self._builder:
            self._builder.kill()
        self._builder, self._is_wanted = None, False
        for scratch in (self._loaded, self._listed, self._folder / _FILE):
            with suppress(OSError):
                scratch.unlink()

    def _start_builder(self) -> Child:
        # The broker may be in the middle of a line.
        self._listed.write_bytes(self._loaded.read_bytes().rpartition(b"\n")[0] + b"\n")
        command = [
            *_LOWEST_PRIORITY,
            *self._java,
            "-Xshare:dump",
            f"-XX:SharedClassListFile={self._listed}",
            f"-XX:SharedArchiveFile={self._folder / _FILE}",
        ]
        return Child("Java", command, self._folder / "logs" / "classes.log")

    def _keep(self) -> None:
        def move_in(target: Path) -> None:
            shutil.move(self._folder / _FILE, target)
            with (target / _FILE).open("rb") as archive:
                os.fsync(archive.fileno())  # Java would crash on one that a power cut had damaged.

        # A folder that has lost its archive would count as cached.
        with suppress(OSError):
            self.path.parent.rmdir()
        cached(self._name, move_in)
        for other in set(cache_folder().glob(f"{_PREFIX}*")) - {self.path.parent}:
            shutil.rmtree(other)
