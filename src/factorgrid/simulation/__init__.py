"""Data-generating processes and the Monte Carlo study."""
