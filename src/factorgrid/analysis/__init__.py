"""Estimates to rotations, groups, R², tests and forecasts."""
