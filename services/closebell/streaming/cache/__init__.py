"""Projects committed outputs into Redis, from which the web service answers."""
