"""The settings. Each is a flag, and an environment variable that starts with `CLOSEBELL_`."""

from closebell.settings.base import PREFIX, Settings, SetupError
from closebell.settings.rules import RuleSettings
from closebell.settings.servers import (
    LOCAL_KAFKA,
    KafkaSettings,
    LocalSettings,
    RedisSettings,
    TopicSettings,
)
from closebell.settings.services import ProbeSettings, ServiceSettings

__all__ = [
    "LOCAL_KAFKA",
    "PREFIX",
    "KafkaSettings",
    "LocalSettings",
    "ProbeSettings",
    "RedisSettings",
    "RuleSettings",
    "ServiceSettings",
    "Settings",
    "SetupError",
    "TopicSettings",
]
