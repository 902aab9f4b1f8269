"""What the host asks of a service's loop."""

from abc import ABC, abstractmethod


class RestartError(Exception):
    """The worker should be built anew. Nothing is wrong."""


class Worker(ABC):
    """One job, run on one thread. Building it takes up the job from what Kafka has stored.

    After any exception the worker is closed and another is built, so no step needs to recover.
    A `SetupError` says that starting over cannot help.
    """

    @abstractmethod
    def step(self) -> None:
        """Do a little work, or wait a fraction of a second for some."""

    def finish(self) -> None:  # noqa: B027
        """Tidy up before a planned stop. A crash skips this, so nothing may depend on it."""

    @abstractmethod
    def close(self) -> None:
        """Let go of connections."""
