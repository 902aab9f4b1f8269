"""Watches concentration limits as prices move."""
