"""The version of what is stored in Kafka: the journal, snapshots and checkpoints."""

from closebell.settings import SetupError

FORMAT = 1


def require_readable(version: int, what: str) -> None:
    if version > FORMAT:
        raise SetupError(
            f"The {what} is in format {version}, and this Closebell reads up to {FORMAT}. "
            "Upgrade Closebell; nothing has been changed."
        )
