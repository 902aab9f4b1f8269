"""Chooses and checks the ports that the servers and services listen on."""

import os
import random
import socket
import threading
from collections.abc import Iterator
from functools import cache

from closebell.settings import SetupError

LOOPBACK = "127.0.0.1"

_BLOCK = 25
# Below the range that the system lends to outgoing connections, which could take a port before
# its server does, and below that of the first release, which claims no blocks.
_BLOCK_STARTS = range(10_000, 20_000, _BLOCK)
_choosing = threading.Lock()


def is_free(port: int, host: str = LOOPBACK) -> bool:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError:
        return False
    return True


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex((LOOPBACK, port)) == 0


def free_port(preferred: int | None = None) -> int:
    """Return `preferred` if it is free, and otherwise some port that is.

    A server takes seconds to start, and its port looks free until then. So no other call, in this
    process or another, is given the same port while this process lives.
    """
    if preferred and is_free(preferred):
        return preferred
    with _choosing:
        port = next(filter(is_free, _own_ports(os.getpid())), None)
    if port is None:
        raise SetupError(
            f"No port from {_BLOCK_STARTS.start} to {_BLOCK_STARTS.stop - 1} is free on {LOOPBACK}."
        )
    return port


def require_free(port: int, flag: str, host: str = LOOPBACK) -> int:
    if not is_free(port, host):
        raise SetupError(
            f"Port {port} is in use. Stop what is using it, or choose another with {flag}."
        )
    return port


@cache
def _own_ports(_process: int) -> Iterator[int]:
    """Yield the ports of one claimed block after another. A fork claims blocks of its own."""
    for start in random.SystemRandom().sample(_BLOCK_STARTS, len(_BLOCK_STARTS)):
        if _claim(start):
            yield from range(start, start + _BLOCK)


def _claim(port: int) -> bool:
    """Hold the UDP port of this number until the process ends. That hinders no TCP server."""
    with socket.socket(type=socket.SOCK_DGRAM) as claim:
        try:
            claim.bind((LOOPBACK, port))
        except OSError:
            return False
        claim.detach()
    return True
