"""The way down a river from one of its lines, and the curves and sites along it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsSpatialIndex,
    QgsVectorLayer,
)

from ...core.arrays import Array, mean_of_known
from ...core.curves.spaces import make_space
from ..compat import from_qt
from ..curve_layers import SAME_PLACE, CurveLayer, Series, map_units, nearest_feature
from ..measured_sites import MeasuredSites, transformed

# Metres within which a predicted point is taken to stand for the line nearest to it.
BESIDE_RIVER = 500.0
# A site's mean is only comparable with the prediction's if it was measured at this share of the times.
NEARLY_COMPLETE = 0.9


class Route:
    """Lines of a river, each flowing into the next."""

    def __init__(self, river: QgsVectorLayer, lines: list[QgsFeature]) -> None:
        self.river = river
        self.lines = lines
        self._length = np.array([from_qt(line["rk_length"]) or 0 for line in lines]) / 1000
        self._top = np.cumsum(self._length[::-1])[::-1]
        self.middles = self._top - self._length / 2
        self.geometry = QgsGeometry.collectGeometry([line.geometry() for line in lines if line.hasGeometry()])

    def locate(self, xy: Array, metres: float) -> Array:
        """Kilometres above the outlet of points in the river's CRS; NaN if too far, or nearer to another stream."""
        reach = map_units(self.river, metres)
        position = {line.id(): at for at, line in enumerate(self.lines)}
        index = QgsSpatialIndex(QgsSpatialIndex.Flag.FlagStoreFeatureGeometries)
        for line in self.lines:
            index.addFeature(line)
        distance = np.full(len(xy), np.nan)
        for row in np.flatnonzero(np.isfinite(xy).all(axis=1)):
            point = QgsPointXY(*xy[row])
            if not index.nearestNeighbor(point, 1, reach):
                continue
            shape = QgsGeometry.fromPointXY(point)
            line = nearest_feature(self.river, shape, self.river.crs(), reach)
            if line is not None and line.id() in position:
                at = position[line.id()]
                down = line.geometry().lineLocatePoint(shape) / (line.geometry().length() or 1)
                distance[row] = self._top[at] - down * self._length[at]
        return distance


class RiverRoutes:
    """A layer of lines that know what is downstream of them."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self.layer = layer

    @cached_property
    def _links(self) -> dict[object, tuple[int, object]]:
        request = (
            QgsFeatureRequest()
            .setFlags(QgsFeatureRequest.Flag.NoGeometry)
            .setSubsetOfAttributes(["rk_id", "rk_down"], self.layer.fields())
        )
        return {
            from_qt(feature["rk_id"]): (feature.id(), from_qt(feature["rk_down"]))
            for feature in self.layer.getFeatures(request)
        }

    def down_from(self, line: QgsFeature) -> Route:
        """From a line to the outlet."""
        way = {line.id(): line}
        reach = from_qt(line["rk_down"])
        # An edited layer may have a loop.
        while reach is not None and reach in self._links and self._links[reach][0] not in way:
            identifier, reach = self._links[reach]
            way[identifier] = self.layer.getFeature(identifier)
        return Route(self.layer, list(way.values()))


@dataclass(frozen=True, eq=False)
class Profile:
    """The curves along a route, at `distance` km above the outlet; and the sites on it, with their stepped readings."""

    curves: CurveLayer
    name: str
    route: Route
    distance: Array
    blocks: Array
    sites: Array
    site_distance: Array
    site_values: Array

    def along(self, time: int | None) -> Series:
        """At one time, or else the mean over time."""
        axis = self.curves.axis
        if axis.kind == "density":
            values = make_space(axis).mean(self.blocks[0])
            lower = upper = np.full(len(values), np.nan)
        else:
            values, lower, upper = self.blocks @ axis.weights if time is None else self.blocks[..., time]
        return Series(self.name, self.distance, values, lower, upper, self.curves.predicted, np.isnan(values))

    def measured(self, time: int | None) -> Series:
        """The same at the sites, and NaN where they did not measure it."""
        if time is not None:
            return Series.measured("Sites", self.site_distance, self.site_values[:, time])
        complete = np.isfinite(self.site_values).mean(axis=1) >= NEARLY_COMPLETE
        comparable = complete & (self.curves.axis.kind != "density")
        means = mean_of_known(self.site_values, axis=1)
        return Series.measured("Sites", self.site_distance, np.where(comparable, means, np.nan))


def _points_along(curves: CurveLayer, route: Route, start: QgsFeature) -> tuple[list[QgsFeature], Array]:
    """The layer's points from `start` down, and their distances."""
    request = QgsFeatureRequest().setNoAttributes()
    request.setDestinationCrs(route.river.crs(), QgsProject.instance().transformContext())
    request.setFilterRect(route.geometry.boundingBox().buffered(map_units(route.river, BESIDE_RIVER)))
    near = {point.id(): point.geometry().centroid().asPoint() for point in curves.layer.getFeatures(request)}
    xy = np.array([(point.x(), point.y()) for point in near.values()]).reshape(-1, 2)
    distance = dict(zip(near, route.locate(xy, BESIDE_RIVER)))
    below = [each for each in near if distance[each] <= distance.get(start.id(), np.inf)]
    below.sort(key=distance.__getitem__, reverse=True)
    return list(map(curves.layer.getFeature, below)), np.array([distance[each] for each in below])


def profile_from(
    curves: CurveLayer, feature: QgsFeature, river: RiverRoutes, sites: MeasuredSites | None
) -> Profile | None:
    """From a piece of `river`, or from a point beside it, down to the outlet. None if the point is far from it."""
    layer = curves.layer
    if river.layer is layer:
        route = river.down_from(feature)
        features = route.lines
        distance = route.middles
    else:
        line = nearest_feature(river.layer, feature.geometry(), layer.crs(), map_units(layer, BESIDE_RIVER))
        if line is None:
            return None
        route = river.down_from(river.layer.getFeature(line.id()))
        features, distance = _points_along(curves, route, feature)
    xy = np.empty((0, 2)) if sites is None else transformed(sites.xy, layer.crs(), river.layer.crs())
    site_distance = route.locate(xy, SAME_PLACE)
    on_route = np.flatnonzero(~np.isnan(site_distance))
    stepped = np.array([sites.stepped(site) for site in on_route] if sites else []).reshape(-1, len(curves.axis))
    name = curves.series(feature).name
    return Profile(
        curves, name, route, distance, curves.blocks(features), xy[on_route], site_distance[on_route], stepped
    )
