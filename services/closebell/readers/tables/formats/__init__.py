"""Turns each format of file into sheets of rows."""
