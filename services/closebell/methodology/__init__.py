"""The published methods as pure functions of plain values."""
