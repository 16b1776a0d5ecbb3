"""The analysis. Nothing here imports QGIS or Qt."""
