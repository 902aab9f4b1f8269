"""Investable market indexes: screens, size segments and reviews."""
