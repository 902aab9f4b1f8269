"""Copies all that a service holds to a file, and from there to another cluster."""
