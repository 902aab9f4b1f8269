"""Standardizes the labels of geographic segments (Exposure Data 2.2 and 2.3)."""
