"""Readings in steps of time."""
