"""Does once, before the services are forked, the work that each would do as it starts."""

from importlib import import_module

from closebell.messages.checking import check
from closebell.streaming.engine.journal_applier import JournalApplier
from closebell.streaming.hosting.host import load_faust

_MODULES = (
    "closebell.cli.commands.run",
    "closebell.cli.service.serving",
    "closebell.streaming.services",
    "closebell.streaming.cache.projector",
    "closebell.streaming.live.service",
    "closebell.web.server",
)


def preload() -> None:
    """It opens no connection and starts no thread."""
    for module in _MODULES:
        import_module(module)
    load_faust()
    # The validators of the state and of the inputs are built on first use.
    JournalApplier(JournalApplier().snapshot())
    check(b'{"type": "close"}')
