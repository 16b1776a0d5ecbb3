"""Steps that a logger covered only in part. The mean of an afternoon is not the mean of a day."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Array, best_of_each, run_starts
from ...errors import counted
from ..cells.zones import MINUTES_PER_DAY
from .steps import Periods

# A time needs readings at this many sites, or a quarter of them if that is fewer, to show a pattern.
FEWEST_SITES_PER_TIME = 3
# A step is cut into at most this many parts, so that a logger set to a longer interval still covers it.
MOST_PARTS = 6
FEWEST_PARTS = 3
# The daily cycle is strong, and weather is not, so a day needs more of its parts than a week or a month does.
SHARE_OF_A_DAY = 0.75
SHARE_OF_LONGER = 0.5
SHARE_FOR_A_SUM = 0.9
READINGS_PER_BATCH = 200_000


def fewest_sites(count: int) -> int:
    """How many of `count` sites must have a time for it to be kept."""
    return min(FEWEST_SITES_PER_TIME, max(count // 4, 1))


def logging_intervals(site: Array, time: Array) -> Array:
    """For each site, in days, the interval that most of its readings keep; infinite unless that is a day or less.

    The readings are in order of site and time, and sites are numbered from 0.
    """
    minutes = np.clip(np.round(np.diff(time) * MINUTES_PER_DAY), 0, MINUTES_PER_DAY + 1).astype(np.int16)
    within = (site[1:] == site[:-1]) & (minutes > 0)
    span = MINUTES_PER_DAY + 2
    # A logger repeats one interval, so counting runs of it is far less work than counting readings.
    runs = np.flatnonzero(run_starts(minutes) | run_starts(within))
    lengths = np.diff(np.r_[runs, len(minutes)])[within[runs]]
    runs = runs[within[runs]]
    keys, member = np.unique(site[runs].astype(np.int64) * span + minutes[runs], return_inverse=True)
    counts = np.bincount(member, lengths)
    owner, gap = np.divmod(keys, span)
    commonest = best_of_each(owner, -counts)
    steady = 2 * counts[commonest] >= np.bincount(owner.astype(np.intp), counts)[owner[commonest]]
    regular = commonest[steady & (gap[commonest] <= MINUTES_PER_DAY)]
    intervals = np.full(int(site[-1]) + 1, np.inf)
    intervals[owner[regular]] = gap[regular] / MINUTES_PER_DAY
    return intervals


class _Cells(NamedTuple):
    """Each step of each site."""

    site: Array
    period: Array
    size: Array
    judged: Array
    whole: Array


def _cells(site: Array, time: Array, periods: Periods, statistic: str) -> _Cells:
    """From readings in order of site and time."""
    intervals = logging_intervals(site, time)
    first = run_starts(site) | run_starts(periods.number)
    starts = np.flatnonzero(first)
    size = np.diff(np.r_[starts, len(site)])
    length = periods.length[starts]
    expected = np.floor(length / intervals[site[starts]] + 1e-6)
    parts = np.clip(expected, 1, MOST_PARTS)
    part = (periods.fraction * np.repeat(parts, size) + 1e-6).astype(np.int8)
    covered = np.add.reduceat((first | run_starts(part)).astype(np.int32), starts) / parts
    if statistic == "sum":
        whole = size >= SHARE_FOR_A_SUM * expected
    else:
        # A peak can hide in any part of a day.
        whole = covered >= np.where(
            length > 1, SHARE_OF_LONGER, SHARE_OF_A_DAY if statistic in ("mean", "median") else 1
        )
    return _Cells(site[starts], periods.number[starts], size, expected >= FEWEST_PARTS, whole)


def in_thin_steps(
    site: Array, time: Array, periods: Callable[[Array], Periods], statistic: str, notes: list[str]
) -> Array:
    """Which readings to leave out. Sites are numbered from 0, and `periods` gives the steps of any times.

    A step that nearly every site covers in part is kept, since there the sites can still be compared.
    """
    order = np.argsort(site, kind="stable")
    ends = np.cumsum(np.bincount(site))
    batches = []
    # A few sites at a time, since this takes a dozen numbers for each reading.
    for own in np.split(order, ends[:-1][np.diff(ends // READINGS_PER_BATCH) > 0]):
        own[:] = own[np.lexsort((time[own], site[own]))]
        batches.append(_cells(site[own], time[own], periods(time[own]), statistic))
    cells = _Cells(*map(np.concatenate, zip(*batches)))
    # Samples taken minutes apart on each visit keep an interval too, but never fill a step.
    is_logger = np.bincount(cells.site, cells.judged & cells.whole) > 0
    partial = cells.judged & ~cells.whole & is_logger[cells.site]
    period = np.unique(cells.period, return_inverse=True)[1]
    dropped = partial & (np.bincount(period, ~partial) >= fewest_sites(len(is_logger)))[period]
    if dropped.any():
        notes.append(
            f"{counted(int(dropped.sum()), 'step')} at {counted(len(np.unique(cells.site[dropped])), 'site')} with "
            "too few of the logger's readings to stand for the whole step, treated as gaps."
        )
    if kept := len(np.unique(period[partial & ~dropped])):
        notes.append(
            f"{counted(kept, 'step')} that the loggers cover only in part kept, since hardly any site has more. "
            "Set START and END to leave out a first or a last one."
        )
    thin = np.zeros(len(site), bool)
    thin[order] = np.repeat(dropped, cells.size)
    return thin
