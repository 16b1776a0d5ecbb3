"""From a table in any layout to readings."""
