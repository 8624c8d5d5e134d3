"""Third stage: where in a grid the table lies, and what each of its columns holds."""
