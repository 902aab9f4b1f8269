"""A connection through aiokafka, for the requests that the services make many times a second."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, Generic, Protocol, TypeVar

_STOP_SECONDS = 5

Result = TypeVar("Result")


class _Client(Protocol):
    async def start(self) -> None: ...

    async def stop(self) -> None: ...


Client = TypeVar("Client", bound=_Client)


class SyncClient(Generic[Client]):
    """A client on an event loop of its own, which runs only during `run`.

    So no request crosses to another thread, and it must not be used inside another loop.
    """

    def __init__(self, make_client: Callable[[], Client]) -> None:
        async def make() -> Client:
            return make_client()

        self._runner = asyncio.Runner()
        try:
            self.client = self.run(make())
        except BaseException:
            self._runner.close()
            raise
        try:
            self.run(self.client.start())
        except BaseException:
            self.close()
            raise

    def run(self, work: Coroutine[Any, Any, Result]) -> Result:
        return self._runner.get_loop().run_until_complete(work)

    def close(self) -> None:
        # While the broker is away, aiokafka lets the cancellation of its own tasks escape.
        with self._runner, suppress(asyncio.CancelledError, TimeoutError):
            self.run(asyncio.wait_for(self.client.stop(), _STOP_SECONDS))
