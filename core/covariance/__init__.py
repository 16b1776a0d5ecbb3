"""Covariance as a sum of parts, each from a table of families."""
