"""Closebell keeps equity indexes and companies' economic exposures current."""
