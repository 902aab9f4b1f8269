"""The engine: a pure function from input messages to output messages."""
