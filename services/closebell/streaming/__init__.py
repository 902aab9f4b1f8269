"""The engine on Kafka: intake, the journal, the engine's runner and the cache."""
