"""Companies and their economic exposures."""
