"""The report of `proposesites`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ...core.errors import counted
from ...core.explore.design import Proposal
from ...core.model.sites import Sites
from ...core.network.network import Places
from ...core.water.shore import Shore
from ...layers.places import TargetFeatures
from ..charts import curves
from ..charts.exploration import feature_maps
from ..charts.maps import Theme
from ..palette import ERRORS, GREEN
from .page import Page

MOST_ROWS = 10


def _before_and_after(
    proposal: Proposal, sites: Sites, targets: TargetFeatures, candidates: Places, shore: Shore | None
) -> Figure:
    before = np.sqrt(proposal.before)
    after = np.sqrt(proposal.after)
    limits = (float(np.percentile(after, 1)), float(np.percentile(before, 99)))
    themes = [Theme("Standard error now", before, ERRORS, limits), Theme("With the new sites", after, ERRORS, limits)]
    figure = feature_maps(targets.places, shore, themes, targets.pieces, sites.places.xy)
    for rank, point in enumerate(candidates.xy[proposal.chosen], 1):
        circle = {"boxstyle": "circle,pad=0.2", "facecolor": GREEN, "edgecolor": "white"}
        figure.axes[1].text(
            *point, str(rank), color="white", fontsize=8, ha="center", va="center", bbox=circle, zorder=6
        )
    return figure


def design_report(
    proposal: Proposal,
    sites: Sites,
    targets: TargetFeatures,
    candidates: Places,
    shore: Shore | None,
    notes: Sequence[str],
) -> str:
    """What the new sites gain, where they are, and which present ones matter least."""
    page = Page("Where to monitor next")
    total = proposal.gain.sum()
    least = np.argsort(proposal.loss)[:MOST_ROWS]
    page.verdict(
        f"{counted(len(proposal.gain), 'new site')} would cut the prediction variance by {total:.1%}, and so the "
        "typical error by "
        f"{1 - np.sqrt(1 - total):.1%}. The present site that matters least is {sites.names[least[0]]}: without it the "
        f"variance would rise by {proposal.loss[least[0]]:.2%}."
    )
    page.notes(notes)
    page.chart(
        lambda: _before_and_after(proposal, sites, targets, candidates, shore),
        "Numbers are the new sites by rank; white dots are the present ones. Errors are before any back-transform.",
    )
    gains = {f"New site {rank}": gain for rank, gain in enumerate(proposal.gain[: 2 * MOST_ROWS], 1)}
    page.chart(
        lambda: curves.shares(gains),
        "What each removes, given those before it. The gains hold as far as the model does.",
    )
    page.heading("Present sites that matter least")
    page.text(
        "Each figure is for losing that site alone. Two sites that stand in for each other both score low: keep one."
    )
    page.table(
        ("Site", "Rise in variance without it"),
        ((sites.names[site], f"{proposal.loss[site]:.3%}") for site in least if np.isfinite(proposal.loss[site])),
    )
    return page.html()
