"""The Processing provider and its ready-made models."""
