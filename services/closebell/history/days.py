"""The history's table of contents, and the day that is still open."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date

from closebell.history.entries import Entry, LastPrices, PriceRun, decode_entries, encode_entries
from closebell.history.results import Results
from closebell.history.store import HistoryStore, Stored, load, save
from closebell.processors.state import EngineState, dump_state

# A busy day is written out in parts of about this many prices. A message counts as twenty.
_PART_SIZE, _MESSAGE_SIZE = 400_000, 20


@dataclass(frozen=True)
class Day:
    """All that came after one close, up to and including the next."""

    #: The business date. None before the first close.
    opened: date | None = None
    #: The engine's state at the opening. Only some days have one; the oldest that lacks it is the
    #: very first, and starts empty.
    state: Stored | None = None
    inputs: tuple[Stored, ...] = ()
    #: These three are None while the day is open.
    closed: date | None = None
    next_day: date | None = None
    results: Stored | None = None

    def parts(self) -> Iterator[Stored]:
        yield from filter(None, (self.state, *self.inputs, self.results))

    def moved(self, move: Callable[[Stored], Stored]) -> "Day":
        state, inputs = self.state and move(self.state), tuple(map(move, self.inputs))
        return replace(
            self, state=state, inputs=inputs, results=self.results and move(self.results)
        )


@dataclass
class HistoryState:
    """What a snapshot keeps of the history."""

    #: Oldest first. The last is open.
    days: list[Day] = field(default_factory=lambda: [Day()])
    #: The open day's entries that are not in the store yet, and then its run of prices.
    entries: str = "[]"
    prices: str = "[]"
    results: Results = field(default_factory=Results)
    #: After a restore, by topic: how often each message that a publisher may send again was seen.
    resendable: dict[str, dict[str, int]] = field(default_factory=dict)


class OpenDay:
    """Collects the open day's entries, and writes them to the store a part at a time."""

    def __init__(self, store: HistoryStore, state: HistoryState) -> None:
        self._store, self._state = store, state
        self._entries = list(decode_entries(state.entries.encode()))
        batches = decode_entries(state.prices.encode())
        self.prices = PriceRun(batch for batch in batches if isinstance(batch, LastPrices))
        self._size = sum(map(_size_of, self._entries))

    def add(self, entry: Entry) -> None:
        self._entries.append(entry)
        self._size += _size_of(entry)
        if self._size > _PART_SIZE:
            self._write()

    def end_run(self) -> None:
        batches, self.prices = self.prices.batches(), PriceRun()
        for batch in batches:
            self.add(batch)

    def flush(self) -> None:
        """Put all of it in the store."""
        self.end_run()
        self._write()

    def discard(self) -> None:
        self._entries, self._size, self.prices = [], 0, PriceRun()

    def record(self) -> None:
        """Bring the state up to date, for a snapshot."""
        self._state.entries = encode_entries(self._entries).decode()
        self._state.prices = encode_entries(self.prices.batches()).decode()

    def _write(self) -> None:
        if self._entries:
            part, day = save(self._store, encode_entries(self._entries)), self._state.days[-1]
            self._state.days[-1] = replace(day, inputs=(*day.inputs, part))
            self._entries, self._size = [], 0


def entries_of(store: HistoryStore, day: Day) -> Iterator[Entry]:
    for part in day.inputs:
        yield from decode_entries(load(store, part))


def last_with_state(days: list[Day], position: int) -> int:
    """Return the latest day, up to the one at `position`, that the engine can start from."""
    return next((at for at in range(position, 0, -1) if days[at].state), 0)


def opening_state(store: HistoryStore, day: Day) -> bytes:
    return load(store, day.state) if day.state else dump_state(EngineState())


def _size_of(entry: Entry) -> int:
    return len(entry.prices) if isinstance(entry, LastPrices) else _MESSAGE_SIZE
