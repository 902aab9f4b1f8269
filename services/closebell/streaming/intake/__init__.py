"""Merges the input topics into the journal."""
