"""One callback for progress and cancelling.

Work calls it with the fraction done. It stops the work by raising `Cancelled`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

Progress = Callable[[float], None]


def silent(fraction: float) -> None:
    """The callback of work that nobody watches."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """The callback of a step that takes the work from `start` to `end`."""
    return lambda fraction: progress(start + (end - start) * fraction)


def stages(progress: Progress, count: int) -> list[Progress]:
    """The callbacks of `count` equal steps."""
    return [stage(progress, step / count, (step + 1) / count) for step in range(count)]


def chunks(count: int, size: int, progress: Progress = silent) -> Iterator[slice]:
    """Slices that cover `count` items, reporting progress before each."""
    size = max(size, 1)
    for start in range(0, count, size):
        progress(start / count)
        yield slice(start, min(start + size, count))
