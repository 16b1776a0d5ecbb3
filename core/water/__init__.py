"""Kriging around land: distances through water, and random domain decomposition."""
