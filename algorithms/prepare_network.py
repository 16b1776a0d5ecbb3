"""Repairing river lines."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..ui.resources import tr
from .shared import declare as d
from .shared import groups as g
from .shared.base import Algorithm

if TYPE_CHECKING:
    from .shared.job import Job


class PrepareNetwork(Algorithm):
    ID = "preparenetwork"
    GROUP = "prepare"
    TITLE = tr("Prepare river network")
    TAGS = tr("topology,repair,clean,flow direction,strahler,shreve,nhdplus,hydrorivers")
    HELP = tr(
        "Turns river lines into a network that drains one way, and shows every repair. It splits lines at junctions, "
        "closes small gaps, turns reversed lines and cuts side channels loose at their top.\n"
        "Where a river divides, the main path is the one that the layer's ids name, else the one with the larger "
        "weight, else the shortest way to the mouth. Every algorithm makes the same repairs by itself: use this one "
        "to see them, or to raise the tolerance."
    )

    def declare(self) -> list[Any]:
        return [
            g.network(),
            g.weight_field(),
            d.number(
                "TOLERANCE", "Tolerance (m)", "Loose ends within this distance of another line are joined to it.", 1, 0
            ),
            *d.advanced(
                d.source(
                    "OUTLETS",
                    "River mouths",
                    "Points on the mouths, to settle which way the water flows.",
                    [d.POINTS],
                    True,
                ),
                d.field(
                    "ID_FIELD",
                    "Id of each line",
                    "With the next field, gives the topology. NHDPlus and HydroRIVERS are recognised without it.",
                    "NETWORK",
                ),
                d.field(
                    "DOWN_FIELD", "Id of the line downstream", "An id that no line has marks an outlet.", "NETWORK"
                ),
                g.weighting(),
            ),
            d.sink(
                "OUTPUT",
                "Prepared network",
                "Lines drawn downstream, with their topology, distances and orders.",
                d.LINES,
            ),
            d.sink(
                "PROBLEMS",
                "Problems",
                "A point for each repair, and for each problem that is left to you.",
                d.POINTS,
                True,
            ),
            d.figure("NETWORKS", "Number of separate networks"),
        ]

    def execute(self, job: Job) -> dict[str, Any]:
        from ..layers.network_results import network_features, problem_features
        from .shared.inputs.surroundings import load_river

        river = load_river(job, until=0.6)
        return {
            "OUTPUT": network_features(river),
            "PROBLEMS": lambda: problem_features(river),
            "NETWORKS": river.network.count,
        }
