"""What the commands need to start the service or to talk to it."""
