"""Turns outputs into text and files for people."""
