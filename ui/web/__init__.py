"""Maps for people without QGIS: a web page and an animation."""
