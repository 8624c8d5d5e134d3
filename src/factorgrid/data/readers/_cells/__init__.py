"""Second stage: bytes to a grid of text cells, and a cell to a date or a number."""
