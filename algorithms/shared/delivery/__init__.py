"""Writing a run's outputs. A failed or cancelled run leaves all as it was, and no run overwrites what it reads."""

from .outputs import Delivery, FileWriter

__all__ = ["Delivery", "FileWriter"]
