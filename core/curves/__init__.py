"""Curves, their axis, and the spaces in which they are kriged."""
