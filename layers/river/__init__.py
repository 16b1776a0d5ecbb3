"""River layers, and what their fields say."""
