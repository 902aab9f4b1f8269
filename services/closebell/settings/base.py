"""What every group of settings shares."""

from pydantic import SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

PREFIX = "CLOSEBELL_"


class SetupError(Exception):
    """A setting is wrong, or something that the command needs is not there. Told in one line."""


class Settings(BaseSettings):
    """A group of settings. A command that takes one as a parameter gets its fields as flags."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    def secrets(self) -> list[str]:
        """Return the values that must never reach a log."""
        return [value.get_secret_value() for _, value in self if isinstance(value, SecretStr)]

    def as_environment(self) -> dict[str, str]:
        """Return the variables that give a child process these settings."""
        return {
            f"{PREFIX}{name.upper()}": str(
                value.get_secret_value() if isinstance(value, SecretStr) else value
            )
            for name, value in self
            if value is not None
        }
