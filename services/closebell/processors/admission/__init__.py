"""Decides whether a message is a repeat, must wait for its day, or applies now."""
