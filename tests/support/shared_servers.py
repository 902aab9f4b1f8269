"""The servers that the tests of one process share."""

from contextlib import ExitStack


class SharedServers:
    """Each starts when it is first asked for, and again if it is asked for after `close`."""

    def __init__(self, new_folder):
        self._new_folder = new_folder
        self._addresses, self._running = {}, ExitStack()

    def address_of(self, server):
        """`server` takes a folder, and is a context that gives an address."""
        if server not in self._addresses:
            folder = self._new_folder(server.__name__)
            self._addresses[server] = self._running.enter_context(server(folder))
        return self._addresses[server]

    def close(self):
        self._addresses.clear()
        self._running.close()
