"""Deciding where tangled or partly reversed rivers end.

Each line holds evidence, in log odds, that it flows the way it is drawn: from the drawing itself, from the angles at
its ends and from the weights. Moving the mouth along a path turns just the lines on that path, so one sum down a
spanning tree scores every possible mouth.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Array, best_of_each, norms
from ..network.forest import Forest
from ..network.keys import pair_keys
from ..network.lines import Lines
from .graph import Graph, adjacency

ANGLE_EVIDENCE = 2.0
WEIGHT_EVIDENCE = 12.0
# A branch that heads downstream is a distributary if the main stem ends within this many times its length.
DELTA_REACH = 4.0
DOWNSTREAM_COSINE = 0.3
# Below a confluence the weight is about the sum of those above it; where a river divides, about half or less.
DIVIDING_WEIGHT = 0.6
MOSTLY_RIGHT = 0.25


@dataclass(frozen=True, eq=False)
class Routes:
    """For each node, the line by which it drains (-1 at a mouth), and whether that is against the drawing."""

    line: Array
    against: Array
    forest: Forest

    @classmethod
    def cheapest(cls, graph: Graph, mouths: Array, forward: Array, backward: Array) -> Routes:
        """The routes to the mouths, at a cost per line for following its drawing and for going against it."""
        count = len(graph)
        upper = np.r_[graph.top, graph.foot]
        lower = np.r_[graph.foot, graph.top]
        cost = np.r_[forward, backward]
        key = pair_keys(upper, lower, count)
        arcs = best_of_each(key, cost)
        climbing = adjacency(count, lower[arcs], upper[arcs], cost[arcs])
        below = np.maximum(dijkstra(climbing, indices=mouths, min_only=True, return_predecessors=True)[1], -1)
        arc = arcs[np.searchsorted(key[arcs], pair_keys(np.arange(count), below, count)).clip(max=len(arcs) - 1)]
        drains = below >= 0
        return cls(np.where(drains, arc % len(forward), -1), drains & (arc >= len(forward)), Forest(below))

    def total(self, per_line: Array) -> Array:
        """The sum of a value per line along each node's route."""
        return self.forest.sum_downstream(np.where(self.line >= 0, per_line[self.line], 0.0))

    def signed_total(self, per_line: Array) -> Array:
        """The same, counting a line for its value where the route goes against it, else for minus that."""
        return self.forest.sum_downstream(np.where(self.line >= 0, per_line[self.line], 0.0) * (2 * self.against - 1))


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(norms(vectors), 1e-300)[:, None]


def largest_at_node(node: Array, weight: Array, count: int) -> Array:
    """For each line end, whether no line at its node has a larger weight. Never true of an unknown weight."""
    largest = np.zeros(count)
    np.fmax.at(largest, node, weight)
    return weight >= largest[node] * (1 - 1e-9)


def _shape_evidence(lines: Lines, graph: Graph, weight: Array) -> tuple[Array, Array]:
    """Per line, the evidence for its drawn direction; per node, the evidence that it has an outflow at all."""
    count = len(lines)
    node = np.r_[graph.top, graph.foot]
    degree = graph.degree[node]
    everyone = np.tile(np.arange(count), 2)
    # The outflow of a confluence points away from the sharp angle between the inflows.
    heading = _unit(lines.interpolate(everyone, np.r_[lines.length / 2, lines.length / 2]) - graph.xy[node])
    others = np.c_[np.bincount(node, heading[:, 0]), np.bincount(node, heading[:, 1])][node] - heading
    outflow = -ANGLE_EVIDENCE * (heading * others).sum(axis=1) / np.maximum(degree - 1, 1)

    largest = largest_at_node(node, np.tile(weight, 2), len(graph)) & (degree > 1)
    alone = largest & (np.bincount(node, largest)[node] == 1)
    # Weights that grow downstream make a line the largest at its top only. Others are no guide.
    if (alone[:count] & alone[count:]).sum() <= 0.1 * alone.sum():
        outflow += WEIGHT_EVIDENCE * largest
    mean = np.bincount(node, outflow) / graph.degree
    outflow -= mean[node]
    return outflow[:count] - outflow[count:], mean


class MouthFinder:
    """Finds the mouths of a graph.

    `weight` is NaN where it is not known. `vote` is each line's part of what was drawn as one line, whose direction
    was one decision and so counts once. `doubt` is a first guess at the share of the layer that is reversed.
    """

    def __init__(self, lines: Lines, graph: Graph, weight: Array, vote: Array, doubt: float) -> None:
        self._lines = lines
        self._graph = graph
        self._weight = weight
        self._vote = vote
        self._shape, self._has_outflow = _shape_evidence(lines, graph, weight)
        self._trust = self._log_odds(doubt)

    @staticmethod
    def _log_odds(reversed_share: float) -> float:
        share = min(max(reversed_share, 0.01), 0.99)
        return math.log((1 - share) / share)

    def main(self, shared_mouths: Array) -> Array:
        """The likeliest mouth of each component. At `shared_mouths`, lines that end together raise no suspicion."""
        graph = self._graph
        ones = np.ones(len(self._lines))
        spanning = Routes.cheapest(graph, np.unique(graph.component, return_index=True)[1], ones, ones)
        forest = spanning.forest
        spare = np.setdiff1d(np.arange(len(ones)), spanning.line)
        ends = np.r_[graph.top[spare], graph.foot[spare]]
        # Water can go round a braid either way, so only the lines outside braids say where the mouth is.
        braided = forest.between(ends, np.tile(forest.meet(graph.top[spare], graph.foot[spare]), 2))
        decisive = np.zeros(len(ones))
        decisive[spanning.line[~braided & (spanning.line >= 0)]] = 1
        braided[ends] = True
        sink = graph.outflows == 0
        free = (graph.degree == 1) | (sink & (braided | shared_mouths))

        for _ in range(3):
            # Rivers seldom end at a junction: that is as unlikely as one reversed line.
            handicap = np.where(free, 0, abs(self._trust) + np.maximum(self._has_outflow, 0) + np.where(sink, 0, 1e3))
            score = spanning.signed_total((self._trust * self._vote + self._shape) * decisive) - handicap
            mouths = best_of_each(graph.component, -score, ~sink)
            routes = Routes.cheapest(graph, mouths, ones, 1e3 * ones)
            self._trust = self._log_odds((self._vote[routes.line[routes.against]].sum() + 0.5) / (self._vote.sum() + 5))
        return mouths

    def further(self, routes: Routes) -> Array:
        """The other dead ends that are mouths too, not reversed tributaries, given routes to the main mouths."""
        graph = self._graph
        forest = routes.forest
        xy = self._graph.xy
        ends = np.flatnonzero((graph.outflows == 0) & routes.against)
        fork = forest.first_marked(~routes.against)[ends]

        def along_branch(per_line: Array) -> Array:
            total = routes.total(per_line)
            return total[ends] - total[fork]

        upstream = np.c_[
            forest.sum_upstream(xy[:, 0]), forest.sum_upstream(xy[:, 1]), forest.sum_upstream(np.ones(len(xy)))
        ]
        fed = np.flatnonzero(~routes.against & (forest.parent >= 0))
        feeding = np.column_stack([np.bincount(forest.parent[fed], column[fed], len(xy)) for column in upstream.T])[
            fork
        ]
        arriving = _unit(xy[fork] - feeding[:, :2] / np.maximum(feeding[:, 2:], 1)) * (feeding[:, 2:] > 0)
        flow = _unit(arriving + _unit(xy[forest.root[fork]] - xy[fork]))
        heading = _unit(xy[ends] - xy[fork])
        heads_downstream = (
            np.maximum((heading * flow).sum(axis=1), (heading * arriving).sum(axis=1)) > DOWNSTREAM_COSINE
        )
        near_the_sea = routes.total(self._lines.length)[fork] <= DELTA_REACH * along_branch(self._lines.length)

        weight = np.append(self._weight, np.nan)
        entering = np.bincount(forest.parent[fed], weight[routes.line[fed]], len(xy))[fork]
        branch = weight[routes.line[ends]]
        leaving = weight[routes.line[fork]]
        divides = (entering > 0) & (leaving < DIVIDING_WEIGHT * (entering + branch))
        adds_up = leaving >= (entering + branch) * (1 - 1e-6)

        shape = along_branch(self._shape)
        beyond_doubt = along_branch(self._trust * self._vote + self._shape) > math.log(len(xy)) + 5
        delta = heads_downstream & near_the_sea & (entering != 0)
        # Where many other lines are reversed, one that looks like an arm of a delta is more likely just another.
        others = self._vote[routes.line[routes.against]].sum() - along_branch(self._vote)[delta].sum()
        delta &= others < MOSTLY_RIGHT * self._vote.sum()
        return ends[divides | (~adds_up & (delta | (beyond_doubt & ((shape > 0) | heads_downstream))))]
