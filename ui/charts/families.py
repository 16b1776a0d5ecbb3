"""Charts for values that scatter widely about their means."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from ...core.model.prediction import Hits
from ..palette import BLUE, GREY
from .canvas import label, panels, thinned

MOST_DOTS = 4_000
MOST_GROUPS = 10
FEWEST_IN_A_GROUP = 8


def calibration(hits: Hits) -> Figure:
    """Each value against its prediction, and the means of groups of them."""
    figure, (panel,) = panels(1, 4.2)
    shown = hits[thinned(len(hits), MOST_DOTS)]
    panel.plot(shown.predicted, shown.measured, ".", color=GREY, alpha=0.4, markersize=4)
    groups = np.array_split(np.argsort(hits.predicted), int(np.clip(len(hits) // FEWEST_IN_A_GROUP, 1, MOST_GROUPS)))
    means = np.array([(hits.predicted[group].mean(), hits.measured[group].mean()) for group in groups])
    panel.plot(*means.T, "o", color=BLUE, markersize=8)
    span = [hits.predicted.min(), hits.predicted.max()]
    panel.plot(span, span, color="black", linewidth=0.9)
    label(panel, "", "Predicted without the site", "Measured")
    return figure
