"""Keeps each day's inputs, and restates the past by running the engine on them again."""
