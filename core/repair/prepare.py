"""The one path from lines to a network, for raw and prepared layers alike."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, best_of_each
from ..errors import RiverKrigeError
from ..limits import check_limit
from ..network.forest import Forest
from ..network.lines import Lines
from ..network.network import Network
from ..progress import Progress, silent, stage
from .cleaning import Drawn, clean
from .links import follow_ids
from .noding import node_lines
from .orientation import orient
from .problems import Problems
from .weights import field_sizes, side_channels

DEFAULT_TOLERANCE = 1.0
# An outlet within this many metres of another network, or ten tolerances if that is more, is pointed out.
NEAR_MISS = 50.0


@dataclass(frozen=True, eq=False)
class RiverLines:
    """A layer of river lines. Every array but `source` has one entry per feature.

    Attributes
    ----------
    source : for each line, the position of its feature, in increasing order; a multi-line has several lines.
    weight : NaN where it is missing.
    downstream : the position of the feature that each drains to or -1, if the layer says so.
    minor : true of features known to be side channels.
    """

    lines: Lines
    source: Array
    features: int
    weight: Array | None = None
    downstream: Array | None = None
    minor: Array | None = None


def _note_near_misses(network: Network, tolerance: float, problems: Problems) -> None:
    outlets = np.flatnonzero(network.down < 0)
    feet = network.lines.ends[outlets]
    found = network.index.within(feet, max(NEAR_MISS, 10 * tolerance))
    found = found.take((network.forest.root[found.line] != outlets[found.point]) & (found.distance > tolerance))
    found = found.take(best_of_each(found.point, found.distance))
    problems.add("near_miss", network.source[outlets[found.point]], feet[found.point], found.distance)


def prepare_network(
    rivers: RiverLines,
    tolerance: float = DEFAULT_TOLERANCE,
    outlets: Array | None = None,
    weighting: str = "length",
    progress: Progress = silent,
) -> tuple[Network, Problems]:
    """Repair what is safe and build the forest. Without weights, a reach's size is by `weighting`."""
    check_limit("river lines", len(rivers.lines), "The river layer")
    progress(0)
    problems = Problems()
    drawn, stand_in = clean(Drawn(rivers.lines, rivers.source), rivers.features, problems)
    if not len(drawn):
        raise RiverKrigeError("There are no river lines with any length. Check the layer's filter and selection.")
    weight = np.full(rivers.features, np.nan) if rivers.weight is None else rivers.weight
    weight = np.where(np.isfinite(weight) & (np.nan_to_num(weight) > 0), weight, np.nan)
    progress(0.15)

    if rivers.downstream is not None:
        drawn, down = follow_ids(drawn, np.append(stand_in, -1)[rivers.downstream], tolerance, problems)
    else:
        drawn, graph = node_lines(drawn, tolerance, problems, stage(progress, 0.15, 0.6))
        minor = np.zeros(len(drawn), bool) if rivers.minor is None else rivers.minor[drawn.source]
        reverse, down = orient(drawn, graph, weight[drawn.source], minor, outlets)
        drawn = drawn.turned(reverse, problems)
    progress(0.7)

    forest = Forest(down)
    weight = weight[drawn.source]
    cut = side_channels(drawn.lines, forest)
    problems.add("side_channel", drawn.source[cut[0]], drawn.lines.starts[cut[0]])
    progress(0.8)
    network = Network(drawn.lines, forest, forest.sum_upstream(drawn.lines.length), drawn.source)
    if not np.isnan(weight).all():
        network = replace(network, size=field_sizes(drawn, forest, weight, cut, problems))
    elif rivers.weight is not None:
        problems.add("bad_weight", drawn.source, drawn.lines.middles(), network.size)
    elif weighting == "shreve":
        network = replace(network, size=network.shreve.astype(float))
    progress(0.9)
    if network.count > 1:
        _note_near_misses(network, tolerance, problems)
    return network, problems
