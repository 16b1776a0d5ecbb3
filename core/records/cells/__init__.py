"""What one cell of a table means: a number, a time or a unit."""
