"""Launches, reviews and rebalances each kind of index at a close."""
