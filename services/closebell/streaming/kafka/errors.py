"""Failures of Kafka's that may pass, so that a service tries again where a command stops."""

from kafka.errors import KafkaError, UnknownBrokerIdError

from closebell.settings import SetupError


class UnreachableError(SetupError):
    """Kafka does not answer."""


class MissingTopicError(UnreachableError):
    """A topic is not there. An operator may be about to make it anew."""


def may_pass(error: KafkaError) -> bool:
    # kafka-python asks broker -1 about a partition that has no leader just now.
    return bool(error.retriable) or isinstance(error, UnknownBrokerIdError)
