"""Putting points on the network."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, best_of_each
from ..progress import Progress, silent
from .network import Network, Places

DEFAULT_SNAP_DISTANCE = 500.0
# Reaches this nearly equidistant (metres) count as tied, so that rounding never picks the branch.
TIE = 1e-4
# Another branch is a rival if it is within this many times the snapping distance, plus a map's accuracy in metres.
RIVAL_FACTOR = 2.0
RIVAL_MARGIN = 5.0


@dataclass(frozen=True, eq=False)
class SnapResult:
    """Where points landed.

    Attributes
    ----------
    places : the points that were near enough.
    kept : their positions among the points.
    distance : for every point, metres to the river (approximate when far too far), or NaN without a location.
    """

    places: Places
    kept: Array
    distance: Array

    @property
    def rejected(self) -> Array:
        """The positions of the other points."""
        return np.setdiff1d(np.arange(len(self.distance)), self.kept)


def snap(
    network: Network,
    points: Array,
    limit: float = DEFAULT_SNAP_DISTANCE,
    source: Array | None = None,
    progress: Progress = silent,
) -> SnapResult:
    """Move each point to the nearest reach within `limit` metres. A point on a junction goes to the reach below it.

    `source` names, for each point, an input line that it must land on whichever is nearest, or -1.
    """
    distance = np.full(len(points), np.nan)
    located = np.flatnonzero(np.isfinite(points).all(axis=1))
    distance[located] = network.index.upper_bound(points[located])
    near = located[distance[located] <= limit + network.index.overestimate]
    told = np.zeros(len(near), bool) if source is None else source[near] >= 0
    found = network.index.within(points[near], np.where(told, limit, distance[near]) + TIE, progress)
    if source is not None:
        found = found.take(~told[found.point] | (network.source[found.line] == source[near][found.point]))
    closest = best_of_each(found.point, found.distance)
    distance[near[found.point[closest]]] = found.distance[closest]
    found = found.take((found.distance <= distance[near[found.point]] + TIE) & (found.distance <= limit + TIE))
    found = found.take(best_of_each(found.point, network.forest.depth[found.line], -network.size[found.line]))
    places = network.places(found.line, network.length[found.line] - found.along)
    return SnapResult(places, near[found.point], distance)


def snap_if_on_river(
    network: Network | None, points: Array, limit: float, source: Array | None = None, progress: Progress = silent
) -> SnapResult:
    """`snap`, or without a network the points that have a location, where they are."""
    if network is not None:
        return snap(network, points, limit, source, progress)
    located = np.isfinite(points).all(axis=1)
    return SnapResult(Places(points[located]), np.flatnonzero(located), np.where(located, 0, np.nan))


def rival_reaches(points: Array, snapped: SnapResult) -> Array:
    """For each snapped point, a reach across a confluence that is nearly as close as its own, or -1."""
    network = snapped.places.river
    own = snapped.places.reach
    found = network.index.within(points[snapped.kept], RIVAL_FACTOR * snapped.distance[snapped.kept] + RIVAL_MARGIN)
    # Reaches that follow each other with no confluence between them carry the same water.
    forest = network.forest
    link = forest.first_marked((network.down < 0) | (forest.inflow_count[network.down] > 1))
    found = found.take(link[found.line] != link[own[found.point]])
    closest = best_of_each(found.point, found.distance)
    rival = np.full(len(own), -1)
    rival[found.point[closest]] = found.line[closest]
    return rival


def off_junctions(places: Places) -> Places:
    """Places at the very foot of a reach moved a centimetre up it, so that snapping them again keeps their branch."""
    network = places.river
    least = np.where(network.down[places.reach] >= 0, np.minimum(100 * TIE, network.length[places.reach] / 2), 0)
    return network.places(places.reach, np.maximum(places.height, least))
