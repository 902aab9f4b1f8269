"""What an engine makes of its outputs: which it works out, and in what form."""
