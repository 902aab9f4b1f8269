"""The API: its routes, and what they share."""
