"""From records as people have them to curves on one axis."""
