"""The concentration limits that the law sets for funds, and what to do about a breach."""
