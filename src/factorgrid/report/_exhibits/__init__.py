"""One declaration for each exhibit, a module to a section of the report."""
