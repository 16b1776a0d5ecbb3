"""The machinery that the algorithms share: declaring parameters, reading inputs and delivering outputs."""
