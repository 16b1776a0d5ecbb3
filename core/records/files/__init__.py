"""Text files and workbooks as tables."""
