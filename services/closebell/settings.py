"""The settings. Each is a flag, and an environment variable that starts with `CLOSEBELL_`."""

import re
from datetime import date
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self
from urllib.parse import unquote, urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from closebell.methodology.calendar import Calendar

if TYPE_CHECKING:
    from closebell.processors.context import Rules

PREFIX = "CLOSEBELL_"
LOCAL_KAFKA = "127.0.0.1:9092"
LOCAL_REDIS = "redis://127.0.0.1:6379"

_BROKER = re.compile(r"([\w.-]+|\[[0-9A-Fa-f:]+\]):[0-9]{1,5}")

# Fixed bounds, so that the holidays do not depend on the day the service was started.
_CALENDAR_BOUNDS = (date(1990, 1, 1), date(2060, 12, 31))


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


class KafkaSettings(Settings):
    kafka: str | None = Field(
        None, description=f"The brokers, as HOST:PORT with commas between. Default: {LOCAL_KAFKA}."
    )
    topic_prefix: str = Field(
        "closebell.", pattern=r"^[A-Za-z0-9._-]{0,100}$", description="Starts each topic's name."
    )
    kafka_tls: bool = Field(False, description="Connect with TLS.")
    kafka_ca_file: Path | None = Field(None, description="Authorities to trust. Implies TLS.")
    kafka_certificate_file: Path | None = Field(
        None, description="A client certificate and its key, in one PEM file. Implies TLS."
    )
    kafka_username: str | None = Field(None, description="Log in with SASL as this user.")
    kafka_password: SecretStr | None = Field(None, description="Best given in the environment.")
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = Field(
        "PLAIN", description="PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512."
    )

    @field_validator("kafka")
    @classmethod
    def _check_brokers(cls, brokers: str | None) -> str | None:
        if brokers and not all(_BROKER.fullmatch(broker) for broker in brokers.split(",")):
            raise ValueError("give each broker as HOST:PORT")
        return brokers

    @model_validator(mode="after")
    def _check_login(self) -> Self:
        if (self.kafka_username is None) != (self.kafka_password is None):
            raise ValueError("--kafka-username and --kafka-password go together")
        return self

    @property
    def brokers(self) -> str:
        return self.kafka or LOCAL_KAFKA


class TopicSettings(Settings):
    price_partitions: int = Field(
        1, ge=1, le=1024, description="The least number of partitions that prices has."
    )
    shards: int = Field(1, ge=1, le=256, description="How many engines share the publishing.")
    replication: int | None = Field(
        None, ge=1, description="Replicas of each topic created. The broker's default if not set."
    )
    min_insync_replicas: int | None = Field(
        None, ge=1, description="For each topic created. The broker's default if not set."
    )
    create_topics: bool = Field(True, description="Create the topics that are missing.")


class ServiceSettings(Settings):
    close_at: str | None = Field(
        None, description='Send the close each business day, as in "16:15 America/New_York".'
    )
    failover_seconds: float = Field(
        10, ge=1, le=300, description="How long a silent process keeps its work from a standby."
    )
    patience_seconds: float = Field(
        300, ge=1, description="Exit after failing or standing still for this long."
    )


class ProbeSettings(Settings):
    probe_port: int | None = Field(
        None, ge=1, le=65535, description="Serve /healthz, /readyz and /metrics on this port."
    )
    probe_host: str = Field("127.0.0.1", description="The address for --probe-port.")


class LocalSettings(Settings):
    data_dir: Path | None = Field(
        None, description="Where Kafka's data and the logs go. Default: your user data folder."
    )
    kafka_port: int | None = Field(None, ge=1, le=65535, description="For its own Kafka: 9092.")
    redis_port: int | None = Field(
        None, ge=1, le=65535, description="For its own Redis: 6379, or another if that is taken."
    )


class RedisSettings(Settings):
    redis: SecretStr | None = Field(
        None, description=f"A redis:// or rediss:// (TLS) URL. Default: {LOCAL_REDIS}."
    )

    @field_validator("redis")
    @classmethod
    def _check_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("redis://", "rediss://", "unix://")):
            raise ValueError("give a URL that starts with redis:// or rediss://")
        return url

    def secrets(self) -> list[str]:
        password = urlsplit(self.url).password
        return [password, unquote(password)] if password else []

    @property
    def url(self) -> str:
        """The URL, which may hold a password and so is never logged."""
        return self.redis.get_secret_value() if self.redis else LOCAL_REDIS


class RuleSettings(Settings):
    calendar: str | None = Field(
        None, description="An exchange's calendar, such as XNYS. Monday to Friday by default."
    )
    warning_headroom: float = Field(
        0.03, ge=0, le=1, description="Warn when a smaller rise in one price would breach a limit."
    )

    def time_zone(self) -> str | None:
        """Return the name of the exchange's time zone, if there is a calendar."""
        return self.calendar and str(_exchange(self.calendar).tz)

    def rules(self) -> "Rules":
        from closebell.processors.context import Rules

        calendar = Calendar() if self.calendar is None else _exchange_calendar(self.calendar)
        return Rules(calendar, self.warning_headroom)


def _exchange(name: str) -> Any:
    import exchange_calendars

    try:
        return exchange_calendars.get_calendar(name.upper())
    except exchange_calendars.errors.InvalidCalendarName:
        raise SetupError(
            f'--calendar: "{name}" is not a known exchange. Give its ISO 10383 code, such as XNYS.'
        ) from None


@cache
def _exchange_calendar(name: str) -> Calendar:
    kind = type(_exchange(name))
    earliest, latest = kind.bound_min(), kind.bound_max()
    first = max(_CALENDAR_BOUNDS[0], earliest.date()) if earliest else _CALENDAR_BOUNDS[0]
    last = min(_CALENDAR_BOUNDS[1], latest.date()) if latest else _CALENDAR_BOUNDS[1]
    sessions = {session.date() for session in kind(start=first, end=last).sessions}
    weekdays = sorted({session.weekday() for session in sessions})
    days = map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))
    holidays = [day for day in days if day.weekday() in weekdays and day not in sessions]
    return Calendar(tuple(weekdays), tuple(holidays))
