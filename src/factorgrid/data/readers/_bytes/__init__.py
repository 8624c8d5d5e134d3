"""First stage: a file, folder or archive to its bytes, and those to UTF-8."""
