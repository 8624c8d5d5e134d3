"""The study file: reading it, checking it against its schema, and filling in its defaults."""
