"""A port looks free until its server has started, and must not be chosen again meanwhile."""

import socket
import subprocess
import sys

from closebell.local.ports import LOOPBACK, free_port
from tests.support.command import environment

CHOOSING = """
import os, sys
from closebell.local.ports import free_port

print(free_port(), flush=True)
fork = os.fork()
os.write(1, "".join(f"{free_port()}\\n" for _ in range(250)).encode())
sys.stdin.read()
if fork:
    os.wait()
"""


def test_no_port_is_given_twice_in_a_process_its_fork_or_another():
    command, pipe = [sys.executable, "-c", CHOOSING], subprocess.PIPE

    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment()) as other:
        ports = [int(other.stdout.readline()) for _ in range(501)]
        ports += [free_port() for _ in range(250)]

    assert len(set(ports)) == 751


def test_a_server_can_listen_on_each_port_that_is_given_and_none_that_is_taken_is_given():
    for _ in range(30):
        with socket.create_server((LOOPBACK, taken := free_port())):
            assert free_port(preferred=taken) != taken
        assert free_port(preferred=taken) == taken
