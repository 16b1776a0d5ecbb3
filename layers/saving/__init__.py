"""Writing files, and checking that they are whole."""
