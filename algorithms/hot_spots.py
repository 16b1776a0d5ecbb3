"""Where neighbours are high, or low, together."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..ui.resources import tr
from . import declare as d
from . import groups as g
from .base import Algorithm

if TYPE_CHECKING:
    from .job import Job


class HotSpots(Algorithm):
    ID, GROUP = "hotspots", "explore"
    TITLE = tr("Hot spots")
    TAGS = tr("moran,lisa,autocorrelation,cold spots,wasserstein,spatial cluster")
    HELP = tr(
        "Tests whether neighbours have similar curves, overall and around each feature. high-high is a hot spot, "
        "low-low a cold spot, and high-low or low-high a feature unlike its neighbours. Distributions are compared by "
        "their quantiles.\n"
        "Use it on measured sites. Predictions are smooth by construction, so nearly all of them look like spots."
    )

    def declare(self) -> list[Any]:
        return [
            g.curve_layer(),
            *g.surroundings("Used to find neighbours."),
            d.integer(
                "NEIGHBOURS",
                "Number of neighbours",
                "Each feature is compared with this many of the nearest.",
                6,
                1,
                100,
            ),
            *d.advanced(
                g.alpha("The share of the spots found that may be false."),
                g.permutations(9_999),
                g.transform(predicts=False),
                g.curve_fields(),
                g.site_id(),
                g.snap_distance(),
                g.seed(),
            ),
            d.sink(
                "OUTPUT",
                "Hot spots",
                "The layer with the kind of spot in rk_spot, the local index, and its p-value as it is and adjusted.",
            ),
            g.report(),
            d.figure("MORAN_I", "Global Moran's I"),
            d.figure("P_VALUE", "Its p-value"),
        ]

    def execute(self, job: Job) -> dict[str, Any]:
        from ..core.explore.hotspots import comparable_rows, find_hot_spots
        from ..ui.reports.spots import hot_spots_report
        from . import curve_inputs

        given, progress = curve_inputs.placed_curves(job), job.step("Finding neighbours", 0.4)
        proximity = given.proximity(progress)
        neighbours = proximity.neighbours(job.integer("NEIGHBOURS"), progress)
        if (neighbours[:, 0] < 0).any():
            job.notes.append(
                f"{(neighbours[:, 0] < 0).sum():,} of the features have no neighbour {proximity.name}, and "
                "were not tested."
            )
        embedded, level = comparable_rows(given.curves, given.space, given.linear)
        test = job.integer("PERMUTATIONS"), job.number("ALPHA"), job.integer("SEED")
        found = find_hot_spots(embedded, level, neighbours, *test, job.step("Permuting", 0.85))
        return {
            "OUTPUT": given.features(
                {"rk_spot": found.kind, "rk_moran": found.local, "rk_p": found.p, "rk_q": found.adjusted}, "hotspots"
            ),
            "REPORT": lambda: hot_spots_report(
                found, proximity.name, job.number("ALPHA"), given.sites.places, given.shore, job.notes
            ),
            "MORAN_I": found.overall.index,
            "P_VALUE": found.overall.p,
        }
