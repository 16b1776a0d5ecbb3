"""The record of what was repaired, and of what could not be."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import counted, listing


class Kind(NamedTuple):
    """`sentence` describes one case and may hold its `{figure}`; `summary` follows a count of lines."""

    repaired: bool
    sentence: str
    summary: str


KINDS = {
    "empty": Kind(
        True,
        "The feature has no usable line, and so no place on the map. It was left out.",
        "with no geometry left out",
    ),
    "zero_length": Kind(True, "The line has no length, and was left out.", "of zero length left out"),
    "duplicate": Kind(True, "The line repeats another, and was left out.", "left out as duplicates"),
    "unsplit": Kind(True, "The line was split where another joins it.", "split at a junction"),
    "gap": Kind(True, "A gap of {figure:.3g} m was closed.", "extended across a gap"),
    "overshoot": Kind(True, "An overshoot of {figure:.3g} m was trimmed.", "trimmed of an overshoot"),
    "reversed": Kind(True, "The line was drawn against the flow, and was turned round.", "turned to follow the flow"),
    "side_channel": Kind(
        True,
        "The river divides here. This branch was cut loose at its top, and the other kept as the main path.",
        "cut loose where the river divides",
    ),
    "loop": Kind(True, "The downstream ids form a loop, which was cut here.", "made outlets to break a loop of ids"),
    "bad_weight": Kind(
        True,
        "The weight is missing, zero or negative. It was estimated as {figure:.4g} from the inflows and the length.",
        "with a missing, zero or negative weight given one from their inflows and length",
    ),
    "near_miss": Kind(
        False,
        "This outlet is {figure:.3g} m from another network. If they should join, raise TOLERANCE.",
        "ending close to another network; if they should join, raise TOLERANCE in 'Prepare river network'",
    ),
    "ids_apart": Kind(
        False,
        "The line ends {figure:.3g} m from the one that its id drains to. The ids were followed.",
        "not touching the line that their id drains to; the ids were followed",
    ),
    "shrinking_weight": Kind(
        False,
        "The weight is only {figure:.0%} of that of an inflow. It should grow downstream.",
        "with a much smaller weight than an inflow; the weight should be a total that grows downstream",
    ),
}


class Problem(NamedTuple):
    """One case. `source` is the position of the input line; `xy` is NaN if it has no location."""

    kind: str
    source: int
    xy: tuple[float, float]
    repaired: bool
    sentence: str


@dataclass(frozen=True)
class Problems:
    """Cases are added in batches, since a layer drawn upstream has one for every line."""

    _batches: list[tuple[str, Array, Array, Array]] = field(default_factory=list)

    def add(self, kind: str, source: Array, xy: Array, figure: Array | None = None) -> None:
        """Record a case for each `source`."""
        if len(source):
            self._batches.append((kind, source, xy, np.zeros(len(source)) if figure is None else figure))

    def __len__(self) -> int:
        return sum(len(batch[1]) for batch in self._batches)

    def __iter__(self) -> Iterator[Problem]:
        for kind, sources, points, figures in self._batches:
            repaired, sentence, _ = KINDS[kind]
            for source, (x, y), figure in zip(sources.tolist(), points.tolist(), figures.tolist()):
                yield Problem(kind, source, (x, y), repaired, sentence.format(figure=figure))

    def summaries(self, name: Callable[[int], str] = str) -> list[str]:
        """A line for each kind that occurred, naming the first few features."""
        lines = []
        for kind, described in KINDS.items():
            batches = [batch[1] for batch in self._batches if batch[0] == kind]
            if batches:
                sources = np.unique(np.concatenate(batches))
                names = listing(map(name, sources[:5])) + (", ..." if len(sources) > 5 else "")
                lines.append(f"{counted(len(sources), 'line')} {described.summary} ({names}).")
        return lines
