"""Which way each line flows, and which line it drains to."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, best_of_each
from ..errors import RiverKrigeError, distance_text
from ..network.lines import Lines
from .cleaning import Drawn
from .graph import Graph
from .mouths import MouthFinder, Routes, largest_at_node

# Costs per line, on a scale where all the lines together are 1 long.
SIDE_PATH_COST = 1.0
REVERSAL_COST = 1e4
FARTHEST_OUTLET = 5_000.0
CLEAN_LAYER = 0.002
FEWEST_FOR_HABIT = 3


def _drawn_upstream(graph: Graph) -> Array:
    """For each node, whether its river mostly forks where it should merge. A small river follows the layer."""
    merges = (graph.inflows > 1) & (graph.outflows == 1)
    forks = (graph.outflows > 1) & (graph.inflows == 1)
    own_merges = graph.in_component(merges)
    own_forks = graph.in_component(forks)
    return np.where(
        own_merges + own_forks >= FEWEST_FOR_HABIT, own_forks > 2 * own_merges, forks.sum() > 2 * merges.sum()
    )


def _marked_mouths(graph: Graph, outlets: Array) -> Array:
    """The dead end nearest to each outlet point."""
    ends = np.flatnonzero((graph.outflows == 0) | (graph.inflows == 0))
    ends = ends if len(ends) else np.arange(len(graph))
    distance, nearest = cKDTree(graph.xy[ends]).query(outlets)
    if distance.max() > FARTHEST_OUTLET:
        raise RiverKrigeError(
            f"Outlet point {distance.argmax() + 1} is {distance_text(distance.max())} from the nearest river end. "
            "Put each point of OUTLETS on a river's mouth, and check that layer's CRS."
        )
    return np.unique(ends[nearest])


def _route(finder: MouthFinder, graph: Graph, forward: Array, marked: Array, shared_mouths: Array) -> Routes:
    """Routes to the mouths: by the fewest reversals, then by the cost `forward` of each line."""
    backward = forward + REVERSAL_COST
    told = np.isin(graph.component, graph.component[marked])
    main = finder.main(shared_mouths)
    mouths = np.r_[marked, main[~told[main]]]
    routes = Routes.cheapest(graph, mouths, forward, backward)
    further = finder.further(routes)
    further = further[~told[further]]
    return Routes.cheapest(graph, np.r_[mouths, further], forward, backward) if len(further) else routes


def _path_costs(lines: Lines, graph: Graph, weight: Array, minor: Array) -> Array:
    """Where a river divides, the main path is not a known minor one, then is the heavier, then the shorter."""
    lighter = np.isfinite(weight) & ~largest_at_node(graph.top, np.where(minor, np.nan, weight), len(graph))
    return lines.length / lines.length.sum() + SIDE_PATH_COST * (minor | lighter)


def orient(
    drawn: Drawn, graph: Graph, weight: Array, minor: Array, outlets: Array | None = None
) -> tuple[Array, Array]:
    """Which lines to turn round, and the line that each then drains to (-1 at an outlet).

    `weight` is NaN where unknown, and `minor` marks known side channels. A river that already drains to a single
    tip is left as it is, unless `outlets` say otherwise.
    """
    upstream = _drawn_upstream(graph)
    reverse = upstream[graph.top]
    # One or two forks in a whole layer show no habit: they may as well be single reversed lines.
    no_habit = upstream & ((graph.outflows > 1).sum() < FEWEST_FOR_HABIT)
    graph = graph.turned(reverse)
    marked = _marked_mouths(graph, outlets) if outlets is not None and len(outlets) else np.empty(0, np.intp)

    odd = (graph.outflows != 1) & (graph.degree > 1)
    odd[marked] |= graph.outflows[marked] > 0
    unsettled = no_habit | (graph.in_component(odd) > 0) | (graph.in_component(graph.outflows == 0) != 1)
    if np.isfinite(weight).any():
        # With no confluence to go by, or only the layer's habit, the weights are the better guide.
        unsettled |= upstream | (graph.in_component(graph.inflows > 1) == 0)

    outflow = np.full(len(graph), -1)
    first = best_of_each(graph.top)
    outflow[graph.top[first]] = first
    tangled = np.flatnonzero(unsettled[graph.top])
    if len(tangled):
        part, nodes = graph.part(tangled)
        lines = drawn.lines.take(tangled, reverse[tangled])
        stroke = drawn.strokes
        vote = ~no_habit[graph.top[tangled]] / np.bincount(stroke)[stroke[tangled]]
        finder = MouthFinder(lines, part, weight[tangled], vote, min(odd.mean(), 0.4) / 2)
        # In a layer with next to no faults, lines that end together do share a mouth, as they do at an inland sink.
        # Only a confluence at the foot of the main river is more likely to be its last line, reversed.
        main_confluence = (graph.degree > 2) & (graph.in_component(np.ones(len(graph))) > len(graph) / 2)
        shared_mouths = (odd.mean() < CLEAN_LAYER) & ~main_confluence[nodes]
        costs = _path_costs(lines, part, weight[tangled], minor[tangled])
        routes = _route(finder, part, costs, np.flatnonzero(np.isin(nodes, marked)), shared_mouths)
        outflow[nodes] = np.where(routes.line >= 0, tangled[routes.line], -1)
        again = np.zeros(len(drawn), bool)
        again[tangled[routes.line[routes.against]]] = True
        graph = graph.turned(again)
        reverse = reverse ^ again
    return reverse, outflow[graph.foot]
