"""Carries indexes and portfolios through corporate events."""
