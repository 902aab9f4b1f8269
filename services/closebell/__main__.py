"""`python -m closebell` is the `closebell` command."""

from closebell.cli.app import main

main()
