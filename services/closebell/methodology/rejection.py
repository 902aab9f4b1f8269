"""The one way for a rule or a processor to refuse a message."""


class RejectionError(Exception):
    """A well-formed message cannot be applied. Raised only before any state has changed."""

    def __init__(self, field: str, cause: str, remedy: str) -> None:
        super().__init__(f"{field}: {cause}. {remedy}.")
