"""Shortest paths on a mesh, with its dead-end creeks peeled off so that the search need not enter them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..arrays import Array, members_of, ragged_range
from ..progress import Progress, chunks, silent

# Sources times vertices. It bounds the memory, and the time for which a cancel goes unseen.
DISTANCES_PER_PASS = 2_000_000


def _peeling_rounds(triangles: Array, sources: Array, count: int) -> Array:
    """The round in which each vertex is cut off as the tip of a single triangle, or infinity if it never is.

    A path through such a tip is never shorter than one along the opposite side.
    """
    corners = triangles.ravel()
    holders = np.bincount(corners, minlength=count)
    # Once a vertex has one triangle left, the sum of its triangles' numbers names that one.
    holder_sum = np.bincount(corners, np.arange(len(corners)) // 3, count).astype(np.int64)
    holders[sources] += len(triangles) + 1
    rounds = np.full(count, np.inf)
    tips = np.flatnonzero(holders == 1)
    done = 0
    while len(tips):
        ears, first = np.unique(holder_sum[tips], return_index=True)
        rounds[tips[first]] = done
        touched = triangles[ears].ravel()
        np.subtract.at(holders, touched, 1)
        np.subtract.at(holder_sum, touched, np.repeat(ears, 3))
        tips = np.unique(touched[holders[touched] == 1])
        done += 1
    return rounds


@dataclass(frozen=True, eq=False)
class _Layer:
    """Vertices that were cut off together, and for each the same number of links back towards the open water."""

    vertices: Array
    behind: Array
    lengths: Array


def _layers(graph: sparse.csr_matrix, rounds: Array) -> list[_Layer]:
    """From the last cut off to the first."""
    links = graph.tocoo()
    inward = rounds[links.row] < rounds[links.col]
    vertex = links.row[inward]
    slot = ragged_range(np.bincount(vertex, minlength=len(rounds)))[1]
    behind = np.zeros((len(rounds), slot.max(initial=0) + 1), np.intp)
    lengths = np.full(behind.shape, np.inf)
    behind[vertex, slot] = links.col[inward]
    lengths[vertex, slot] = links.data[inward]
    peeled = np.flatnonzero(np.isfinite(rounds))
    groups = (peeled[members] for members in members_of(-rounds[peeled]))
    return [_Layer(group, behind[group], lengths[group]) for group in groups]


def _through(distances: Array, vertices: Array, lengths: Array) -> Array:
    """For each row, the shortest way through any of its `vertices` and then that one's length further."""
    shortest = distances[vertices[:, 0]] + lengths[:, :1]
    for slot in range(1, vertices.shape[1]):
        np.minimum(shortest, distances[vertices[:, slot]] + lengths[:, slot, None], out=shortest)
    return shortest


def shortest_paths(
    graph: sparse.csr_matrix, triangles: Array, sources: Array, doors: Array, steps: Array, progress: Progress = silent
) -> Array:
    """(sources, places) distances, to places that are `steps` away from each of their `doors` into the graph."""
    count = graph.shape[0]
    rounds = _peeling_rounds(triangles, sources, count)
    layers = _layers(graph, rounds)
    open_water = np.intersect1d(triangles, np.flatnonzero(np.isinf(rounds)))
    open_graph = graph[open_water][:, open_water]
    found = np.empty((len(sources), len(doors)), np.float32)
    for part in chunks(len(sources), DISTANCES_PER_PASS // max(count, len(doors)), progress):
        distances = np.full((count, part.stop - part.start), np.inf)
        distances[open_water] = dijkstra(open_graph, indices=np.searchsorted(open_water, sources[part])).T
        for layer in layers:
            distances[layer.vertices] = _through(distances, layer.behind, layer.lengths)
        found[part] = _through(distances, doors, steps).T
    return found
