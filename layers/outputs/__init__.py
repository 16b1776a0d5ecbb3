"""The fields and tables of each kind of result."""
