"""What the engine asks of each part of its state."""

from closebell.messages.base import Input
from closebell.methodology.events.effects import Change
from closebell.processors.context import Closing
from closebell.processors.securities.price_messages import PriceMoves


class Processor:
    """A part of the engine. The engine calls each hook on every processor, in a fixed order.

    A processor keeps all that it must remember in one dataclass of plain values, which snapshots
    store. Whatever else it holds is derived from that, and a processor built anew from the
    dataclass must go on to publish the very same outputs. Only the checks may refuse a message.
    """

    def check(self, message: Input) -> None:
        """Raise `RejectionError` if `message` cannot be applied. Change nothing."""

    def apply(self, message: Input) -> None:
        """Act on a message that is due, and passed every check.

        Neither hook sees prices, closes, `security` messages or corporate events.
        """

    def check_change(self, change: Change) -> None:
        """Raise `RejectionError` if `change` cannot be made. Change nothing."""

    def follow(self, change: Change) -> None:
        """Act on the effects of a `security` message or an event, which the master has made.

        Match on `Effect` and end with `assert_never`, so that mypy fails if one is left out.
        """

    def prices_moved(self, moves: PriceMoves) -> None:
        """Note new prices, which the security master already holds."""

    def after_input(self) -> None:
        """React to an input and all that it set off. Never called during a close."""

    def calculate_close(self, closing: Closing) -> None:
        """Close, step 1: the day's prices are final, and the next day's events are yet to come."""

    def review(self, closing: Closing) -> None:
        """Close, steps 3 and 4: those events have been applied. Launch, review and rebalance."""

    def publish(self, closing: Closing) -> None:
        """Close, step 5: every processor has made its changes. Publish the results."""
