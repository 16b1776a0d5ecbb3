"""One file per algorithm, and what they share. Heavy imports wait until an algorithm runs."""
