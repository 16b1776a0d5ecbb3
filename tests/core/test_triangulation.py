import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import dijkstra
from shapely.geometry import LineString, MultiPolygon, Point, Polygon, box
from shapely.ops import unary_union

from riverkrige.core.arrays import cross
from riverkrige.core.water.corners import cut_corners
from riverkrige.core.water.mesh import WaterMesh
from riverkrige.core.water.shore import Shore, merge_polygons
from riverkrige.core.water.triangulation import Triangulation, sides_of


def areas(xy, triangles):
    first, second, third = xy[triangles.T]
    return cross(second - first, third - first) / 2


def spiky_ring(rng, count):
    """Long thin spikes, few of whose sides a Delaunay triangulation has."""
    angle = np.linspace(0, 2 * np.pi, count, endpoint=False) + rng.uniform(0, 2 * np.pi / count, count)
    return np.c_[np.cos(angle), np.sin(angle)] * rng.uniform(100, 1000, (count, 1))


def creeks(rng):
    walks = (np.cumsum(rng.normal(0, 150, (8, 2)), axis=0) for _ in range(6))
    arms = [LineString([(0, 0), *walk]).buffer(rng.uniform(1, 8), 3) for walk in walks]
    return Shore.of(merge_polygons([unary_union([Point(0, 0).buffer(120), *arms])], 1e-6))


@pytest.mark.parametrize("seed", range(8))
def test_every_segment_is_a_side_and_every_other_side_is_delaunay(seed):
    rng = np.random.default_rng(seed)
    xy = np.r_[spiky_ring(rng, 200), rng.uniform(-1000, 1000, (100, 2))] + [500_000, 4_000_000]
    segments = np.c_[np.arange(200), np.roll(np.arange(200), -1)]
    whole = Triangulation(xy, segments)
    sides = sides_of(whole.triangles)
    assert set(map(tuple, segments)) <= set(map(tuple, sides.reshape(-1, 2)))
    assert not len(whole.lacking)
    assert (areas(whole.xy, whole.triangles) > 0).all()
    assert areas(whole.xy, whole.triangles).sum() == pytest.approx(np.ptp(whole.xy, axis=0).prod())

    def angle(side, corner):
        start, end = whole.xy[side] - whole.xy[corner]
        return np.arctan2(abs(cross(start, end)), start @ end)

    fixed = set(map(frozenset, segments))
    for triangle, corner in zip(*np.nonzero(whole.neighbours >= 0)):
        side = sides[triangle, corner]
        (opposite,) = set(whole.triangles[whole.neighbours[triangle, corner]]) - set(side)
        if frozenset(side) not in fixed:
            assert angle(side, whole.triangles[triangle, corner]) + angle(side, opposite) < np.pi + 1e-9


def test_a_segment_through_vertices_becomes_a_row_of_sides():
    lattice = np.mgrid[0:7, 0:7].reshape(2, -1).T.astype(float)
    whole = Triangulation(lattice, np.array([[0, 6 * 7 + 3]]))
    sides = set(map(tuple, sides_of(whole.triangles).reshape(-1, 2)))
    assert {(0, 15), (15, 30), (30, 45)} <= sides
    assert (areas(whole.xy, whole.triangles) > 0).all()


def test_a_vertex_lost_in_rounding_leaves_its_segment_lacking():
    xy = np.array([[0, 0], [1e6, 0], [1e6, 1e6], [0, 1e6], [1e-12, 0]])
    whole = Triangulation(xy, np.array([[0, 4], [0, 1], [4, 2]]))
    assert [0, 4] in whole.lacking.tolist()
    assert areas(whole.xy, whole.triangles).sum() == pytest.approx(4e12)


def test_points_are_found_in_their_triangles(rng):
    whole = Triangulation(spiky_ring(rng, 300), np.c_[np.arange(300), np.roll(np.arange(300), -1)])
    points = np.r_[rng.uniform(-1000, 1000, (500, 2)), whole.xy[:20]]
    found = whole.locate(np.r_[points, [[1e6, 0]]])
    assert found[-1] == -1
    for corners, point in zip(whole.xy[whole.triangles[found]], points):
        assert Polygon(corners).distance(Point(point)) < 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_the_mesh_fills_the_water_and_peeling_changes_no_distance(seed):
    rng = np.random.default_rng(seed)
    shore = creeks(rng)
    points = rng.uniform(shore.rings.xy.min(axis=0), shore.rings.xy.max(axis=0), (30_000, 2))
    points = points[shore.contains(points)]
    mesh = WaterMesh(shore, points[:5])
    assert areas(mesh.xy, mesh.triangles).sum() == pytest.approx(shore.water.area)
    doors = mesh.doors(points)
    steps = np.linalg.norm(mesh.xy[doors] - points[:, None], axis=2)
    expected = (dijkstra(mesh.graph, indices=mesh.nodes)[:, doors] + steps).min(axis=2)
    assert np.isfinite(expected).all()
    assert_allclose(mesh.distances(points), expected, rtol=1e-6)


def test_a_narrow_creek_is_measured_to_its_end():
    bends = np.c_[np.arange(0, 20_001, 50), 30 * (np.arange(401) % 2)]
    creek = LineString(bends).buffer(2, join_style=2)
    shore = Shore.of(merge_polygons([box(-5000, -2500, 0, 2500), creek], 1e-6))
    taut = np.hypot(50, 30 - 2 * 2 * np.hypot(50, 30) / 50)
    distance = WaterMesh(shore, np.array([[-10.0, 0]])).distances(bends[-1:].astype(float))
    assert distance[0, 0] == pytest.approx(400 * taut, rel=0.002)


@pytest.mark.parametrize("seed", range(6))
def test_cutting_corners_floods_no_land_and_strands_no_point(seed):
    rng = np.random.default_rng(seed)
    islets = [Point(centre).buffer(3, 1) for centre in rng.uniform(-700, 700, (300, 2))]
    shore = Shore.of(merge_polygons([Polygon(spiky_ring(rng, 60)).difference(unary_union(islets))], 1e-6))
    keep = rng.uniform(-1000, 1000, (60, 2))
    keep = keep[shore.contains(keep)]
    simple = Shore(cut_corners(shore.rings, 800, keep), shore.owner)
    assert len(simple.rings.xy) < len(shore.rings.xy)
    assert simple.water.is_valid
    assert simple.water.difference(shore.water).area < 1e-6
    assert simple.contains(keep).all()


def test_rings_are_turned_to_have_the_water_on_their_left():
    clockwise = Polygon(box(0, 0, 9, 9, ccw=False).exterior, [box(1, 1, 2, 2).exterior])
    water = Shore.of([clockwise, box(20, 0, 29, 9)]).water
    assert [ring.is_ccw for body in water.geoms for ring in (body.exterior, *body.interiors)] == [True, False, True]
    assert water.equals(MultiPolygon([clockwise, box(20, 0, 29, 9)]))


@pytest.mark.parametrize("largest", ["tongue", "bank"])
def test_a_hairline_closes_whichever_piece_has_the_vertices(largest):
    tongue = Polygon([(100 + 1e-5, 40), (200, 40), (200, 60), (100 + 1e-5, 60)])
    bank = box(0, 0, 100, 100)
    if largest == "tongue":
        tongue = tongue.union(Point(200, 50).buffer(20))
    else:
        bank = bank.union(Point(0, 50).buffer(20))
    assert len(merge_polygons([tongue, bank], 1e-3)) == 1
