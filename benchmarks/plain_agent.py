"""The baseline for throughput: a Faust agent that only decodes one price a message.

It prints a line when it is consuming, and another when it has decoded as many as it was told.
"""

import asyncio
import sys
from collections.abc import AsyncIterable
from typing import Any

import faust
import orjson


async def main(broker: str, topic: str, count: int, folder: str) -> None:
    app = faust.App(
        "plain-agent",
        broker=f"kafka://{broker}",
        web_enabled=False,
        datadir=folder,
        value_serializer="raw",
        stream_recovery_delay=0,
        loop=asyncio.get_running_loop(),
    )

    @app.agent(app.topic(topic))
    async def decode(stream: AsyncIterable[Any]) -> None:
        decoded = -1  # The first message only shows that the agent is consuming.
        async for value in stream:
            orjson.loads(value)
            decoded += 1
            if decoded in (0, count):
                print("done" if decoded else "ready", flush=True)

    await app.start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], sys.argv[2], int(sys.argv[3]), sys.argv[4]))
