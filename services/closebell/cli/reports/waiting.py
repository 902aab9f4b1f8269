"""The engine's status in words."""

from closebell.processors.status import Status

_MOST_SHOWN = 10


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def describe_waiting(status: Status) -> list[str]:
    """Say what is waiting, and for what. Says nothing if nothing is."""
    messages = [
        f"{each.type} {each.subject}".strip() + f", dated {each.date}, waits for {each.waits_for}"
        for each in status.waiting
    ]
    reports = [
        f"{each.company}, for {each.period_end}, waits for a close on or after {each.due}"
        for each in status.waiting_reports
    ]
    lines = [
        *_first_few(status.waiting_count, "message", messages),
        *_first_few(status.waiting_report_count, "financial report", reports),
    ]
    if status.unknown_securities:
        lines.append(
            f"{counted(status.unknown_securities, 'price')} waiting for a security message."
        )
    if status.pending_corrections:
        pending = counted(status.pending_corrections, "correction")
        lines.append(f"{pending} pending. The next close, or a restate, restates history.")
    return lines


def _first_few(count: int, noun: str, described: list[str]) -> list[str]:
    if not count:
        return []
    more = [f"and {count - _MOST_SHOWN:,} more"] if count > _MOST_SHOWN else []
    shown = [*described[:_MOST_SHOWN], *more]
    return [f"{counted(count, noun)} waiting:", *(f"  {line}" for line in shown)]
