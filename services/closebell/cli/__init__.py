"""The `closebell` command."""
