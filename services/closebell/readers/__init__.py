"""Users' files into messages."""
