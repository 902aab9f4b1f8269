"""Reads tables of exchange rates."""
