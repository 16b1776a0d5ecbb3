"""How a reading scatters about the field, if not normally: counts, proportions and skewed amounts."""
