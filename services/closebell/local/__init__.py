"""Kafka and Redis as child processes on loopback, with no Docker and no root."""
