"""QGIS layers to core objects, and back."""
