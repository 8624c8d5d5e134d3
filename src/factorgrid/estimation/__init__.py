"""Arrays to estimates: no files, settings or plots."""
