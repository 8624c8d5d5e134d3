"""Finished results to figures, tables and HTML."""
