"""Per-share figures and ratios."""
