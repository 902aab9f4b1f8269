"""The order in which the events of one day apply.

It is that of their first publication, with three exceptions that follow from what a date means.
"""

from collections.abc import Callable, Iterator, Mapping

from closebell.messages.base import Input
from closebell.messages.inputs import events
from closebell.messages.inputs.indexes import Portfolio


def in_order(messages: Mapping[int, Input], is_security: Callable[[str], bool]) -> Iterator[int]:
    """Yield the serial numbers of `messages`. Each must be applied before the next is taken."""
    # A count that is dated on an ex-date includes the event, so it comes last.
    order = sorted(messages, key=lambda serial: (_is_count(messages[serial]), serial))
    left = {serial: messages[serial] for serial in order}

    # A name holds from the start of its day, unless another event must first make or free it.
    renames = {serial: one for serial, one in left.items() if isinstance(one, events.Rename)}
    while ready := [
        serial
        for serial, rename in renames.items()
        if is_security(rename.security) and not is_security(rename.to)
    ]:
        del renames[ready[0]], left[ready[0]]
        yield ready[0]

    # A dividend is paid whatever becomes of its security that day.
    dividends: dict[str, list[int]] = {}
    for serial, message in left.items():
        if isinstance(message, events.Dividend):
            dividends.setdefault(message.security, []).append(serial)
    for serial in list(left):
        leaving = _leaving(messages[serial])
        for each in [*(one for name in leaving for one in dividends.get(name, ())), serial]:
            if left.pop(each, None) is not None:
                yield each


def _is_count(message: Input) -> bool:
    return isinstance(message, events.ShareChange | Portfolio)


def _leaving(message: Input) -> list[str]:
    return message.leaving() if isinstance(message, events.CorporateEvent) else []
