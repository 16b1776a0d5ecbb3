"""Where to predict."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ....core.arrays import Array
from ....core.errors import RiverKrigeError
from ....core.limits import check_limit
from ....core.model.sites import Targets
from ....core.network.pieces import cut_pieces
from ....layers.frame import Frame
from ....layers.places import TargetFeatures, plane_points, read_covariates, snapping_notes
from ....layers.rivers import River
from ..job import Job
from .surroundings import place

if TYPE_CHECKING:
    from ....layers.water import Water


def load_targets(
    job: Job,
    river: River | None,
    frame: Frame,
    at_sites: Targets | None = None,
    name: str = "TARGETS",
    water: Water | None = None,
) -> TargetFeatures:
    """The TARGETS, or else the river in pieces, with the covariates that the sites have."""
    as_text = (
        {key: values.dtype == object for key, values in at_sites.covariates.items()} if at_sites is not None else {}
    )
    layer = job.optional_layer(name)
    limit = job.number("SNAP_DISTANCE")
    pieces = None
    progress = job.step("Placing the targets", 0.32)
    if layer is not None:
        check_limit("targets", layer.source.featureCount(), f"'{layer.name}'")
        snapped = place(job, layer, plane_points(layer, frame), river, water, progress)
        job.notes += snapping_notes(layer, snapped, limit, name.lower().rstrip("s"))
        rows = snapped.kept
        places = snapped.places
    elif river is not None:
        layer = river.layer
        pieces = cut_pieces(river.network, job.optional("SPACING"))
        rows = river.network.source[pieces.middles.reach]
        places = pieces.middles
    else:
        raise RiverKrigeError(f"There is nowhere to predict. Give {name}, or river lines as NETWORK.")
    return TargetFeatures(
        layer, rows, Targets(places, read_covariates(layer, rows, places, river, as_text, job.notes)), pieces
    )


def target_lengths(targets: TargetFeatures, frame: Frame) -> Array | None:
    """The metres of river that each target stands for, unless the targets are points."""
    if targets.pieces is not None or not targets.layer.is_lines:
        return None if targets.pieces is None else targets.pieces.length
    lines, rows = targets.layer.lines()
    return np.bincount(
        rows, frame.lines_to_plane(lines, targets.layer.crs, targets.layer.name).length, len(targets.layer)
    )[targets.rows]
