"""Using the topology that a layer already has: an id, and the id downstream."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, best_of_each, norms, run_starts
from ..network.forest import Forest
from ..network.lines import Lines
from ..network.nearest import closest_on_segments
from .cleaning import TOUCHING, Drawn
from .problems import Problems

# An end is taken for the wrong one only if the other is this many times closer: a clipped line may touch nothing.
CLEARLY = 4.0


def _break_loops(down: Array) -> tuple[Array, Array]:
    """`down` with each loop cut at its first member, and those members."""
    far = np.append(down, -1)
    least = np.append(np.arange(len(down)), -1)
    for _ in range(len(down).bit_length()):
        least = np.minimum(least, least[far])
        far = far[far]
    cuts = np.unique(least[far[far >= 0]])
    down = down.copy()
    down[cuts] = -1
    return down, cuts


def _chain_parts(drawn: Drawn) -> Drawn:
    """Order and turn the parts of each feature so that each begins nearest to where the last one ended."""
    firsts = np.flatnonzero(run_starts(drawn.source))
    sizes = np.diff(firsts, append=len(drawn))
    if sizes.max() == 1:
        return drawn
    order = np.arange(len(drawn))
    reverse = np.zeros(len(drawn), bool)
    tips = np.stack([drawn.lines.starts, drawn.lines.ends], axis=1)
    for first, size in zip(firsts[sizes > 1], sizes[sizes > 1]):
        chain = [(first, 0)]
        rest = list(range(first + 1, first + size))
        while rest:
            open_ends = np.array([tips[chain[0][0], chain[0][1]], tips[chain[-1][0], 1 - chain[-1][1]]])
            gaps = norms(open_ends[:, None, None] - tips[rest][None])
            at_tail, which, tip = np.unravel_index(gaps.argmin(), gaps.shape)
            chain.insert(len(chain) if at_tail else 0, (rest.pop(which), int(tip if at_tail else 1 - tip)))
        order[first : first + size], reverse[first : first + size] = np.transpose(chain)
    return drawn.take(order, reverse)


def _approach(lines: Lines, line: int, point: Array) -> tuple[float, float]:
    """The distance from a point to one line, and how far along the line that is."""
    fraction, distance = closest_on_segments(point, lines[line][:-1, :2], lines[line][1:, :2])
    best = np.array([distance.argmin()])
    return float(distance[best[0]]), float(lines.along(np.array([line]), lines.offsets[line] + best, fraction[best])[0])


def _against_the_ids(lines: Lines, first: Array, last: Array, down: Array, tolerance: float) -> Array:
    """For each feature, whether it is drawn towards its inflows. Its parts run from line `first` to line `last`."""
    tips = np.stack([lines.starts[first], lines.ends[last]], axis=1)
    drains = np.flatnonzero(down >= 0)
    gaps = norms(tips[drains][:, :, None] - tips[down[drains]][:, None]).min(axis=2)
    for row in np.flatnonzero(gaps.min(axis=1) > tolerance):
        gaps[row] = np.minimum(
            gaps[row], [_approach(lines, first[down[drains[row]]], tip)[0] for tip in tips[drains[row]]]
        )
    reverse = np.zeros(len(down), bool)
    reverse[drains] = CLEARLY * gaps[:, 0] + TOUCHING < gaps[:, 1]

    feeding = drains[down[down[drains]] < 0]
    gaps = norms(tips[down[feeding]] - tips[feeding, 1 - reverse[feeding]][:, None])
    closest = best_of_each(down[feeding], gaps.min(axis=1))
    reverse[down[feeding[closest]]] = (gaps[closest, 1] <= tolerance) & (CLEARLY * gaps[closest, 1] < gaps[closest, 0])
    return reverse


def follow_ids(drawn: Drawn, downstream: Array, tolerance: float, problems: Problems) -> tuple[Drawn, Array]:
    """Lines drawn downstream and the line that each drains to, given the feature that each feature drains to."""
    tolerance = max(tolerance, TOUCHING)
    drawn = _chain_parts(drawn)
    first = np.flatnonzero(run_starts(drawn.source))
    last = np.r_[first[1:], len(drawn)] - 1
    features = drawn.source[first]
    position = np.full(len(downstream) + 1, -1)
    position[features] = np.arange(len(features))
    downstream, cuts = _break_loops(downstream)
    cuts = cuts[position[cuts] >= 0]
    problems.add("loop", cuts, drawn.lines.ends[last[position[cuts]]])
    # Water passes straight through a feature that has no line.
    drawn_below = np.append(Forest(downstream).first_marked(position[:-1] >= 0), -1)
    down = position[drawn_below[downstream[features]]]

    feature = position[drawn.source]
    reverse = _against_the_ids(drawn.lines, first, last, down, tolerance)[feature]
    if reverse.any():
        line = np.arange(len(drawn))
        drawn = drawn.take(np.where(reverse, (first + last)[feature] - line, line)).turned(reverse, problems)
    line_down = np.arange(1, len(drawn) + 1)
    line_down[last] = np.where(down >= 0, first[down], -1)
    return _split_at_inflows(drawn, line_down, tolerance, problems)


def _split_at_inflows(drawn: Drawn, down: Array, tolerance: float, problems: Problems) -> tuple[Drawn, Array]:
    """Split the lines that an inflow joins part-way along."""
    lines = drawn.lines
    feet = drawn.lines.ends
    astray = np.flatnonzero((down >= 0) & (norms(feet - lines.starts[down]) > tolerance))
    gap, along = np.reshape([_approach(lines, down[line], feet[line]) for line in astray], (-1, 2)).T
    joins = (gap <= tolerance) & (along > TOUCHING) & (along < lines.length[down[astray]] - TOUCHING)
    apart = astray[~joins]
    problems.add("ids_apart", drawn.source[apart], feet[apart], norms(feet[apart] - lines.starts[down[apart]]))

    split, owner, piece = drawn.split(down[astray[joins]], along[joins], problems)
    first = np.flatnonzero(run_starts(owner))
    entry = np.where(down >= 0, first[down], -1)
    entry[astray[joins]] = piece
    piece_down = np.arange(1, len(owner) + 1)
    piece_down[np.r_[first[1:], len(owner)] - 1] = entry
    return split, piece_down
