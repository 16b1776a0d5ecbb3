"""Reports on hot spots and outliers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import Array
from ...core.curves.curves import Curves
from ...core.curves.spaces import Space
from ...core.errors import counted, listing
from ...core.network.network import Places
from ...core.water.shore import Shore
from ..charts import exploration as charts
from ..charts.maps import Theme
from ..palette import GREY, HOT_SPOTS, RED
from .page import Page

if TYPE_CHECKING:
    from ...core.explore.fda import Boxplot
    from ...core.explore.hotspots import HotSpots
    from ...core.explore.outliers import Misfits

MOST_PLOTTED = 5
MOST_ROWS = 50


def hot_spots_report(
    found: HotSpots, nearness: str, alpha: float, places: Places, shore: Shore | None, notes: Sequence[str]
) -> str:
    """The report of `hotspots`."""
    page = Page("Hot spots")
    overall = found.overall
    counts = {kind: int((found.kind == kind).sum()) for kind in HOT_SPOTS}
    pattern = (
        "no more alike than any others"
        if overall.p > alpha
        else "alike"
        if overall.index > 0
        else "unusually different"
    )
    page.verdict(
        f"Neighbours {nearness} are {pattern} (Moran's I {overall.index:.2f}, p = {overall.p:.3g}). "
        f"Of {len(found.kind):,} features, "
        f"{counts['high-high']:,} are in hot spots, {counts['low-low']:,} in cold spots, and "
        f"{counts['high-low'] + counts['low-high']:,} "
        f"unlike their neighbours. About {alpha:.0%} of those may be false finds."
    )
    page.notes(notes)
    page.chart(
        lambda: charts.feature_maps(places, shore, [Theme("Kind of spot", found.kind, classes=HOT_SPOTS)]),
        "The first word is the feature's own level, and the second its neighbours'.",
    )
    page.chart(
        lambda: charts.moran_plot(found.level, found.neighbour_level, found.kind),
        "The test looks at the whole curve; the names come from its mean level alone.",
    )
    return page.html()


def outliers_report(
    boxplot: Boxplot,
    misfits: Misfits | None,
    columns: Mapping[str, Any],
    curves: Curves,
    space: Space,
    names: Array,
    places: Places | None,
    shore: Shore | None,
    notes: Sequence[str],
) -> str:
    """The report of `findoutliers`."""
    page = Page("Outliers")
    flagged = np.flatnonzero(columns["rk_outlier"])
    flagged = flagged[np.argsort(-misfits.size[flagged] if misfits else boxplot.depth[flagged])]
    found = (
        f"{counted(len(flagged), 'curve')} of {len(curves):,} to check: {listing(names[flagged])}. "
        "Look for a logger out of the water or on the wrong branch, then for a real cause."
    )
    page.verdict(found if len(flagged) else f"None of the {len(curves):,} curves stands out.")
    page.notes(notes)
    box = space.from_rows(np.array(boxplot.box))
    expected = misfits.expected if misfits else None
    page.chart(
        lambda: charts.outlier_curves(
            curves.axis, curves.values, box, int(boxplot.depth.argmax()), flagged[:MOST_PLOTTED], expected, names
        ),
        "The box holds the most central half of the curves. The worst outliers are in red.",
    )
    if places is not None:
        theme = Theme(
            "Outliers",
            np.where(columns["rk_outlier"], "Outlier", "Ordinary"),
            classes={"Outlier": RED, "Ordinary": GREY},
        )
        page.chart(
            lambda: charts.feature_maps(places, shore, [theme]),
            "Several together point to a real cause rather than a fault.",
        )
    if len(flagged):
        rows = (
            (names[site], columns["rk_reason"][site], float(misfits.size[site]) if misfits else None)
            for site in flagged[:MOST_ROWS]
        )
        page.table(("Feature", "Why", "Error, in usual errors"), rows)
    return page.html()
