"""What the service publishes, one module a subject."""
