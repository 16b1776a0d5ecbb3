"""What the web page and the animation draw alike."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...core.time_words import time_texts
from ...layers.map_content import MapContent
from ..classes import class_colours, class_labels, round_breaks
from ..palette import VALUES

NO_VALUE = "#c9ced6"
# From this many on, points are taken to fill an area, as the cells of an estuary do.
DENSE_POINTS = 1_000


class Legend:
    """One scale for all times."""

    def __init__(self, content: MapContent) -> None:
        self.breaks = round_breaks(content.mapped)
        self.colours = class_colours(len(self.breaks) + 1, VALUES)
        self.labels = class_labels(self.breaks)
        quantity = content.description.quantity or "Value"
        self.title = f"Mean of {quantity}" if content.axis.kind == "density" else quantity


def frame_texts(content: MapContent) -> list[str]:
    """What to call each frame."""
    if content.mapped.shape[1] == 1:
        return [content.description.period]
    return time_texts(content.axis, content.description.time_unit)


def cell_size(content: MapContent) -> float:
    """The metres between points that form a grid; else 0."""
    xy = content.parts.xy
    if content.kind != "points" or len(xy) < DENSE_POINTS:
        return 0.0
    apart = cKDTree(xy).query(xy[:: len(xy) // 500], 2)[0][:, 1]
    usual = float(np.median(apart))
    return usual if (np.abs(apart - usual) <= 0.02 * usual).mean() > 0.8 else 0.0
