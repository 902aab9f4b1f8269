"""Keeps a fault in the engine from costing more than the message that met it."""

from collections.abc import Callable

from closebell.messages.catalog import Record
from closebell.messages.checking import Checked, refuse
from closebell.messages.inputs.prices import Prices
from closebell.messages.source import Source
from closebell.processors.context import Rules
from closebell.processors.engine import DueMessageError, Engine, Faults
from closebell.processors.gc_pause import no_cycle_collection
from closebell.processors.state import dump_state, load_state

# The undo log is measured in prices. Another message takes about as much memory as ten.
_LOG_CAPACITY = 500_000
_MESSAGE_SIZE = 10
_BYTES_PER_PRICE = 10


class GuardedEngine:
    """An engine that rolls back a message that raises, and makes it a dead letter.

    If the fault was in the work on one index, it applies the message again without that index.

    It keeps a stored copy of the state and the inputs since, so a rollback is a restore and a
    replay. That is slow, and costs nothing while no message raises.
    """

    def __init__(
        self, stored: bytes, on_fault: Callable[[BaseException], None] = lambda _: None
    ) -> None:
        """Start from a state in its stored form."""
        self._on_fault = on_fault
        self._rebase(stored)
        self._roll_back()

    def snapshot(self) -> bytes:
        """Return the state in its stored form, which is also what a rollback now starts from."""
        self._rebase(dump_state(self.engine.state))
        return self._base

    def act(self, action: Callable[[Engine], list[Record]]) -> list[Record]:
        """Do something to the engine other than give it an input."""
        outputs = action(self.engine)
        self.snapshot()
        return outputs

    def configure(self, rules: Rules) -> None:
        if rules != self.engine.state.rules:
            self.engine.configure(rules)
            self.snapshot()

    def process(self, checked: Checked, source: Source) -> list[Record]:
        faults = Faults()
        try:
            outputs = self.engine.process(checked, source, faults)
        except Exception as fault:
            return self._recover(fault, faults, checked, source)
        self._log.append((checked, source))
        message = checked.message
        self._log_size += _MESSAGE_SIZE + (len(message.prices) if type(message) is Prices else 0)
        # A larger state is stored less often, so that the cost for each input stays the same.
        if self._log_size > max(_LOG_CAPACITY, len(self._base) // _BYTES_PER_PRICE):
            self.snapshot()
        return outputs

    def _recover(
        self, fault: Exception, faults: Faults, checked: Checked, source: Source
    ) -> list[Record]:
        while True:
            cause = fault.__cause__ if isinstance(fault, DueMessageError) else fault
            # Running out of memory says nothing of the message, and would not repeat on a replay.
            if cause is None or isinstance(cause, MemoryError) or checked.message is None:
                raise fault
            self._on_fault(cause)
            self._roll_back()
            error = (
                f"message: Closebell failed on it ({type(cause).__name__}) and undid it. "
                "Please report this, and publish it again once that is mended."
            )
            if isinstance(fault, DueMessageError):
                faults.messages[fault.position] = error
            elif not faults.indexes.blame_current(cause):
                refusals = refuse(error, checked.message.encode()).refusals
                checked = Checked(None, checked.refusals + refusals)
            try:
                outputs = self.engine.process(checked, source, faults)
            except Exception as another:
                fault = another
            else:
                self.snapshot()
                return outputs

    def _rebase(self, stored: bytes) -> None:
        self._base, self._log_size = stored, 0
        self._log: list[tuple[Checked, Source]] = []

    @no_cycle_collection()
    def _roll_back(self) -> None:
        self.engine = Engine(load_state(self._base))
        for checked, source in self._log:
            self.engine.process(checked, source)
