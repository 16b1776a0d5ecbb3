"""The example basin as layers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsWkbTypes

from ..core.example import Example
from .features import Features, Shapes
from .results import block_columns, time_column
from .wkb import LINE, line_wkbs, point_wkbs

# In the open Atlantic, so that nobody takes it for a real river.
CRS = "EPSG:32626"
ORIGIN = (500_000.0, 5_000_000.0)


def example_layers(example: Example) -> dict[str, Features]:
    """`rivers`, `sites` and `series`."""
    network = example.network
    sites = example.sites
    axis = example.axis
    crs = QgsCoordinateReferenceSystem(CRS)
    lines = replace(network.lines, coords=network.lines.coords + ORIGIN)
    names = np.array([f"S{number:02d}" for number in range(1, len(sites) + 1)])
    return {
        "rivers": Features(
            {"area_km2": np.round(network.size, 2), "elev": example.elevation},
            shapes=Shapes(QgsWkbTypes.Type.LineString, crs, lambda: line_wkbs(lines, LINE)),
        ),
        "sites": Features(
            {"site_id": names, "elev": example.elevation[sites.reach], **block_columns(axis, example.temperature)},
            shapes=Shapes(QgsWkbTypes.Type.Point, crs, lambda: point_wkbs(sites.xy + ORIGIN)),
        ),
        "series": Features(
            {
                "site_id": np.repeat(names, len(axis)),
                "date": time_column(axis, np.tile(np.arange(len(axis)), len(sites))),
                "temp_c": example.temperature.ravel(),
            }
        ),
    }
