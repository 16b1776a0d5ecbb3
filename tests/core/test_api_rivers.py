"""The evidence that `build_network` takes."""

import pytest
from shapely.geometry import box

from riverkrige.core import RiverKrigeError, build_network

APART = [[[0, 3000], [0, 2000]], [[0, 1000], [0, 0]]]
BRAID = [[[0, 900], [0, 200]], [[0, 200], [0, 100]], [[0, 200], [30, 150], [0, 100]], [[0, 100], [0, 0]]]


def links(lines, **options):
    return sorted(build_network(lines, **options).to_networkx().edges)


def test_lakes_nodes_and_heights():
    assert links(APART, lakes=[box(-50, 1000, 50, 2000)]) == [(0, 1), (1, 2)]
    assert links(APART, from_nodes="ab", to_nodes="bc") == [(0, 1)]
    assert links(BRAID[:2], dem=lambda xy: 100 - xy[:, 1] / 10) == [(1, 0)]


@pytest.mark.parametrize(
    "clue", [{"names": ["Elm", None, "Elm", "Elm"]}, {"canals": [0, 1, 0, 0]}, {"main": [0, 0, 1, 0]}]
)
def test_the_main_path(clue):
    assert (0, 2) in links(BRAID, **clue)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": ["Elm"]}, "one for each line"),
        ({"from_nodes": "ab"}, "go together"),
        ({"lakes": [3]}, "shapely polygons"),
        ({"from_nodes": "ab", "to_nodes": "bc", "outlets": [(0, 0)]}, "only one of them"),
    ],
)
def test_faulty_evidence_is_refused(options, message):
    with pytest.raises(RiverKrigeError, match=message):
        build_network(APART, **options)
