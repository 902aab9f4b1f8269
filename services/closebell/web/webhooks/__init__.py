"""Sends breach alerts to the URLs that an operator names."""
