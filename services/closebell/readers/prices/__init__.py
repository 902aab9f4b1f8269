"""Prices, with the splits and dividends that come in the same tables."""
