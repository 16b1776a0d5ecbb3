"""The statistical model: its recipe, its fit, and what it predicts."""
