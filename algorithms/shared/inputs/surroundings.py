"""The river, the water or the plane, and placing points on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ....core.arrays import Array
from ....core.errors import RiverKrigeError, counted, distance_text
from ....core.model.recipe import Model
from ....core.network.snapping import SnapResult
from ....core.progress import Progress, silent
from ....layers.frame import Frame
from ....layers.places import locate
from ....layers.rivers import River, RiverOptions, read_river
from ....layers.source import Layer
from ..job import Job

if TYPE_CHECKING:
    from ....layers.water import Water


def load_river(job: Job, recipe: Model | None = None, also: Sequence[str] = (), until: float = 0.15) -> River:
    """The NETWORK, weighted as the model says if there is one."""
    options = RiverOptions(
        recipe.weight_field if recipe else job.text("WEIGHT_FIELD") or None,
        recipe.weighting if recipe else job.text("WEIGHTING") or "length",
        job.number("TOLERANCE") if job.given("TOLERANCE") else RiverOptions.tolerance,
        job.text("ID_FIELD") or None,
        job.text("DOWN_FIELD") or None,
        job.optional_layer("OUTLETS"),
    )
    also = recipe.drift.fields if recipe else also
    river = read_river(
        job.layer("NETWORK"),
        options,
        job.context.transformContext(),
        job.notes,
        also,
        job.step("Reading the river", until),
    )
    network = river.network
    job.say(
        f"The river has {counted(len(network), 'reach', 'reaches')} in {counted(network.count, 'network')}, "
        f"{distance_text(network.length.sum())} in all."
    )
    return river


def optional_river(job: Job, recipe: Model | None = None, also: Sequence[str] = ()) -> River | None:
    """The NETWORK, or None on the plane."""
    return load_river(job, recipe, also) if job.given("NETWORK") else None


def optional_water(job: Job, until: float = 0.15) -> Water | None:
    """The WATER."""
    if not job.given("WATER"):
        return None
    # Only this needs shapely's overlay and GDAL, so the river algorithms do not load them.
    from ....layers.water import read_water

    return read_water(
        job.layer("WATER"), job.context.transformContext(), job.notes, job.step("Reading the water", until)
    )


def river_or_water(
    job: Job, recipe: Model | None = None, also: Sequence[str] = ()
) -> tuple[River | None, Water | None]:
    """Whichever of NETWORK and WATER is given."""
    if job.given("NETWORK") and job.given("WATER"):
        raise RiverKrigeError("Both NETWORK and WATER are given. Clear one of them.")
    return optional_river(job, recipe, also), optional_water(job)


def own_frame(job: Job, layer: Layer) -> Frame:
    """The plane of a layer that is used without a river."""
    return Frame(layer.name, layer.crs, layer.points, job.context.transformContext())


def place(
    job: Job, layer: Layer, xy: Array, river: River | None, water: Water | None, progress: Progress = silent
) -> SnapResult:
    """Move points within SNAP_DISTANCE onto the river or into the water, whichever there is."""
    limit = job.number("SNAP_DISTANCE")
    return water.locate(layer, xy, limit, job.notes) if water else locate(layer, xy, river, limit, progress=progress)
