"""What each corporate event does, as pure functions that return typed effects."""
