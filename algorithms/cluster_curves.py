"""Stretches that behave alike."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..ui.resources import tr
from .shared import declare as d
from .shared import groups as g
from .shared.base import Algorithm

if TYPE_CHECKING:
    from .shared.job import Job


class ClusterCurves(Algorithm):
    ID = "clustercurves"
    GROUP = "explore"
    TITLE = tr("Group similar curves")
    TAGS = tr("cluster,k-medoids,bagging voronoi,regimes,typology,classify,zones")
    HELP = tr(
        "Sorts curves into groups that behave alike, and suggests how many groups there are. Groups are numbered from "
        "the lowest level up.\n"
        "For hundreds of noisy curves, bagging averages neighbours first, many times over. That gives whole stretches "
        "rather than speckle, and a map of where the group is in doubt."
    )

    def declare(self) -> list[Any]:
        return [
            g.curve_layer(),
            d.integer("CLUSTERS", "Number of groups", "Leave empty to take the suggested number.", None, 2, 100),
            d.flag(
                "SHAPE_ONLY",
                "Compare shape only",
                "Ignores each curve's level and size, which otherwise decide most of the grouping.",
            ),
            *g.surroundings("Used to find neighbours when bagging."),
            *d.advanced(
                d.choice(
                    "METHOD",
                    "Method",
                    "auto is bagging from 500 curves, and kmedoids for fewer.",
                    ("auto", "kmedoids", "bagging"),
                ),
                d.integer(
                    "CELLS",
                    "Number of local regions",
                    "For bagging. Leave empty for the number that leaves the least doubt.",
                    least=2,
                ),
                d.integer(
                    "REPLICATES", "Number of random splits", "For bagging. More give a steadier map.", 100, 1, 10_000
                ),
                g.transform(predicts=False),
                g.curve_fields(),
                g.site_id(),
                g.snap_distance(),
                g.seed(),
            ),
            d.sink(
                "OUTPUT",
                "Groups",
                "The layer with each group in rk_cluster, and after bagging the doubt from 0 to 1 in rk_entropy.",
            ),
            g.report(),
            d.figure("GROUPS", "Number of groups"),
        ]

    def execute(self, job: Job) -> dict[str, Any]:
        from ..core.explore.clusters import FEWEST_FOR_BAGGING, cluster, standardised
        from ..layers.exploration import cluster_columns
        from ..ui.reports.patterns import clusters_report
        from .shared.inputs.curves import placed_curves

        curve_input = placed_curves(job)
        method = job.text("METHOD")
        weights = curve_input.curves.axis.weights
        rows = standardised(curve_input.linear, weights) if job.flag("SHAPE_ONLY") else curve_input.linear
        bagging = method == "bagging" or (
            method == "auto" and len(curve_input) >= FEWEST_FOR_BAGGING and curve_input.places is not None
        )
        proximity = curve_input.proximity(job.step("Finding neighbours", 0.3)) if bagging else None
        settings = job.integer("CELLS") or None, job.integer("REPLICATES"), job.integer("SEED")
        level = curve_input.space.mean(curve_input.curves.values)
        count = job.integer("CLUSTERS") or None
        clusters = cluster(
            curve_input.space.embed(rows), level, count, proximity, *settings, progress=job.step("Grouping", 0.85)
        )
        if count and len(clusters.medoids) < count:
            job.notes.append(f"Only {len(clusters.medoids)} of the {count} groups have any members.")
        return {
            "OUTPUT": curve_input.features(cluster_columns(clusters), "clusters"),
            "REPORT": lambda: clusters_report(
                clusters, curve_input.curves, curve_input.names, curve_input.places, curve_input.shore, job.notes
            ),
            "GROUPS": len(clusters.medoids),
        }
