"""What users publish, one module a subject."""
