"""Moving sites onto the river."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..ui.resources import tr
from .shared import declare as d
from .shared import groups as g
from .shared.base import Algorithm

if TYPE_CHECKING:
    from .shared.job import Job


class SnapSites(Algorithm):
    ID = "snapsites"
    GROUP = "prepare"
    TITLE = tr("Snap sites to the river")
    TAGS = tr("snap,points,stations,confluence,locate")
    HELP = tr(
        "Moves each site onto the nearest reach, and says how far. Sites that could as well be on another branch of a "
        "confluence are flagged in rk_ambig: check those, since a wrong branch spoils a model.\n"
        "If the sites have a field that names their reach, it overrides the nearest line."
    )

    def declare(self) -> list[Any]:
        return [
            g.network(),
            g.sites(),
            g.snap_distance(),
            *d.advanced(
                d.field(
                    "REACH_FIELD",
                    "Reach id in the site layer",
                    "The line that each site belongs on. Where it is NULL, the nearest is used.",
                    "SITES",
                ),
                d.field(
                    "REACH_ID",
                    "Reach id in the river layer",
                    "What that id refers to. Leave empty for the field of the same name.",
                    "NETWORK",
                ),
                g.weight_field(),
                g.weighting(),
                g.site_id(),
            ),
            d.sink("OUTPUT", "Snapped sites", "The sites on the river; rk_snap is the metres moved.", d.POINTS),
            d.sink(
                "REJECTED",
                "Sites too far away",
                "The other sites, where they were; rk_snap is the metres to the river.",
                optional=True,
            ),
        ]

    def execute(self, job: Job) -> dict[str, Any]:
        from ..core.errors import counted, listing
        from ..core.network.snapping import off_junctions, rival_reaches
        from ..layers.features import Features, Shapes
        from ..layers.network_results import place_columns, reach_ids
        from ..layers.places import locate, named_lines, plane_points, snapping_notes
        from .shared.inputs.surroundings import load_river

        river = load_river(job, until=0.4)
        layer = job.layer("SITES")
        limit = job.number("SNAP_DISTANCE")
        xy = plane_points(layer, river.frame)
        field = job.text("REACH_FIELD")
        named = named_lines(layer, field, river, job.text("REACH_ID") or field, job.notes) if field else None
        snapped = locate(layer, xy, river, limit, named, job.step("Snapping", 0.7))
        job.notes += snapping_notes(layer, snapped, limit, "site")
        rival = rival_reaches(xy, snapped)
        kept = snapped.kept
        if named is not None:
            rival[named[kept] >= 0] = -1
        if (rival >= 0).any():
            names = listing(map(layer.label, kept[rival >= 0]), 30)
            job.notes.append(
                f"{counted(int((rival >= 0).sum()), 'site')} could be on another branch; check on the map: {names}."
            )
        places = off_junctions(snapped.places)
        columns = {
            "rk_snap": snapped.distance[kept],
            "rk_ambig": rival >= 0,
            "rk_rival": reach_ids(rival),
            **place_columns(places),
        }
        return {
            "OUTPUT": Features(columns, layer, kept, Shapes.points(places.xy, river.frame, layer.crs), style="snapped"),
            "REJECTED": Features({"rk_snap": snapped.distance[snapped.rejected]}, layer, snapped.rejected),
        }
