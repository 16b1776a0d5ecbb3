"""The statistical model: its recipe, and what it predicts."""
