"""Runs the engine on the journal, and publishes each output exactly once."""
