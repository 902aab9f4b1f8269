"""The versions of what is stored."""

from closebell.settings import SetupError

#: Of the journal, snapshots and the history.
FORMAT = 2
#: Every release's client reads checkpoints, and refuses a higher number. So they only gain fields.
CHECKPOINT_FORMAT = 1
#: Of a backup file's layout.
BACKUP_FORMAT = 1


def require_readable(version: int, what: str, newest: int = FORMAT) -> None:
    if version > newest:
        raise SetupError(
            f"The {what} is in format {version}, and this Closebell reads up to {newest}. "
            "Upgrade Closebell; nothing has been changed."
        )
