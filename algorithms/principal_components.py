"""The main patterns among curves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..ui.resources import tr
from .shared import declare as d
from .shared import groups as g
from .shared.base import Algorithm

if TYPE_CHECKING:
    from .shared.job import Job


class PrincipalComponents(Algorithm):
    ID = "principalcomponents"
    GROUP = "explore"
    TITLE = tr("Main patterns")
    TAGS = tr("principal components,pca,fpca,eof,modes,scores,dimension reduction")
    HELP = tr(
        "Finds the few ways in which the curves differ, and gives each feature a score on each to map. The first is "
        "often overall level, the next the size or timing of the season. It works for densities too.\n"
        "Add the layers of other variables at the same sites to find the patterns that they share."
    )

    def declare(self) -> list[Any]:
        return [
            g.curve_layer(),
            d.layers(
                "OTHER_LAYERS",
                "Other variables",
                "Curve layers of the same sites, matched by id or else by place. Each counts equally.",
            ),
            d.integer(
                "COMPONENTS",
                "Number of patterns",
                "Leave empty for as many as hold 95% of the variation.",
                None,
                1,
                500,
            ),
            *d.advanced(
                *g.surroundings("Used to say whether neighbours have similar scores."),
                g.transform(predicts=False),
                g.curve_fields(),
                g.site_id(),
                g.snap_distance(),
            ),
            d.sink("OUTPUT", "Scores", "The layer with its scores in rk_pc1, rk_pc2 and so on."),
            d.sink(
                "MODES",
                "Patterns",
                "Each pattern's value at each time, with its share of the variation. Pattern 0 is the mean.",
                d.TABLE,
                True,
                False,
            ),
            g.report(),
            d.figure("EXPLAINED", "Share of the variation in these patterns"),
        ]

    def execute(self, job: Job) -> dict[str, Any]:
        from ..core.curves.components import joint_components
        from ..layers.exploration import modes_table
        from ..ui.reports.patterns import components_report
        from .shared.inputs.curves import joint_curves

        variables = joint_curves(job)
        curve_input = variables[0]
        spaces = [(each.layer.name, each.space) for each in variables]
        progress = job.step("Finding the patterns", 0.7)
        components = joint_components(
            [(each.space, each.linear) for each in variables], job.integer("COMPONENTS") or None
        )
        if len(components.modes) < job.integer("COMPONENTS"):
            job.notes.append(f"These curves have only {len(components.modes)} patterns.")

        def report() -> str:
            pattern = curve_input.pattern([score[:, None] for score in components.scores.T[:4]], progress)
            return components_report(components, spaces, pattern, curve_input.places, curve_input.shore, job.notes)

        return {
            "OUTPUT": curve_input.features(
                {f"rk_pc{number}": score for number, score in enumerate(components.scores.T, 1)}, "scores"
            ),
            "MODES": lambda: modes_table(components, spaces),
            "REPORT": report,
            "EXPLAINED": float(components.shares.sum()),
        }
