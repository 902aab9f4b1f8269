"""The engine's status in words."""

from closebell.processors.status import Status

_MOST_SHOWN = 10


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def describe_waiting(status: Status) -> list[str]:
    """Say what is waiting, and for what. Says nothing if nothing is."""
    lines = []
    if status.waiting_count:
        lines.append(f"{counted(status.waiting_count, 'message')} waiting:")
        for waiting in status.waiting[:_MOST_SHOWN]:
            what = f"{waiting.type} {waiting.subject}".strip()
            lines.append(f"  {what}, dated {waiting.date}, waits for {waiting.waits_for}")
        if status.waiting_count > _MOST_SHOWN:
            lines.append(f"  and {status.waiting_count - _MOST_SHOWN:,} more")
    if status.unknown_securities:
        lines.append(
            f"{counted(status.unknown_securities, 'price')} waiting for a security message."
        )
    if status.pending_corrections:
        pending = counted(status.pending_corrections, "correction")
        lines.append(f"{pending} pending. The next close, or a restate, restates history.")
    return lines
