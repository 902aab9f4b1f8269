"""Connections to Kafka, and what the services assume of it. No business logic."""
