"""Putting readings on one axis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, run_starts
from ..curves.axis import Axis
from ..errors import RiverKrigeError, counted, listing
from ..limits import MOST_FIELDS, check_limit
from .cells.dates import read_times
from .readings import Readings
from .steps import Step, fold_times, folded_values, natural_steps

# A step is fine enough to keep if sites have readings at this share of its times while they are running.
WELL_FILLED = 0.6


@dataclass(frozen=True)
class StepOptions:
    """`start`, `end` and `step` are text as a user types it. `most_times` is what the output can hold."""

    start: str = ""
    end: str = ""
    step: str = ""
    fold: str = "none"
    date_order: str = "auto"
    most_times: int = MOST_FIELDS


@dataclass(frozen=True, eq=False)
class StepAssignment:
    """The axis of some readings, and where each falls on it.

    Attributes
    ----------
    used : true of the readings that have a value and lie between the start and the end.
    slot : for each of those, its position on the axis.
    step : None if the readings' own times are the axis.
    period : of a folded axis.
    """

    axis: Axis
    used: Array
    slot: Array
    step: Step | None
    period: float | None


@dataclass(frozen=True, eq=False)
class SteppedReadings:
    """Mean readings, (sites, times), with NaN where there are none.

    Attributes
    ----------
    rows : each site's row in the site table.
    filled : true where the values had been filled in by an earlier step.
    period : of a folded axis.
    """

    axis: Axis
    rows: Array
    values: Array
    filled: Array
    period: float | None = None


def _limit(text: str, name: str, kind: str, order: str) -> float:
    if kind == "date" and text.strip().isdigit() and len(text.strip()) == 4:
        text = f"{text.strip()}-{'01-01' if name == 'START' else '12-31'}"
    read = read_times([text], lambda _: name, order)
    if (read.kind == "date") != (kind == "date") or np.isnan(read.values[0]):
        wanted = "a date such as 2005-07-16" if kind == "date" else "a number, since the times are numbers"
        raise RiverKrigeError(f"{name} is '{text}'. Give {wanted}.")
    return float(read.values[0])


def _window(readings: Readings, options: StepOptions, notes: list[str]) -> tuple[Array, float | None]:
    """Which readings to use, and the start if one is given. An end date includes its whole day."""
    start = _limit(options.start, "START", readings.kind, options.date_order) if options.start else None
    end = _limit(options.end, "END", readings.kind, options.date_order) if options.end else np.inf
    if readings.kind == "date" and ":" not in options.end:
        end += 1 - 1e-6
    known = ~np.isnan(readings.value)
    if not known.any():
        raise RiverKrigeError("None of the usable sites has a reading. Check the ids, and the messages above.")
    inside = known & (readings.time >= (-np.inf if start is None else start)) & (readings.time <= end)
    if not inside.any():
        span = Axis(np.array([readings.time[known].min(), readings.time[known].max()]), readings.kind)
        raise RiverKrigeError(f"No readings lie between START and END. They run from {span.text(0)} to {span.text(1)}.")
    if inside.sum() < known.sum():
        notes.append(f"{counted(int(known.sum() - inside.sum()), 'reading')} outside START and END left out.")
    return inside, start


def _well_filled(site: Array, slot: Array) -> bool:
    """Whether the readings, in order of site and time, fill their slots well. Slots are numbered without holes."""
    first = run_starts(site)
    spans = slot[np.roll(first, -1)] - slot[first] + 1
    cells = (first | run_starts(slot)).sum()
    return bool(cells >= WELL_FILLED * spans.sum() and cells >= min(2, (first.sum() + 1) / 2) * (slot.max() + 1))


def _automatic_step(site: Array, slot: Array, times: Array, dated: bool, most: int, keep_times: bool) -> Step | None:
    """None if the distinct `times` will do as they are; otherwise the finest round step that is well filled."""
    if len(times) == 1 or (keep_times and len(times) <= most):
        return None
    order = np.argsort(site * len(times) + slot, kind="stable")
    site = site[order]
    slot = slot[order]
    if len(times) <= most and _well_filled(site, slot):
        return None
    steps = natural_steps(times, dated)
    for step in steps:
        used, coarse = np.unique(step.index(times, step.origin(times[0], dated)), return_inverse=True)
        if len(used) <= most and _well_filled(site, coarse[slot]):
            return step
    return steps[-1]


def assign_steps(readings: Readings, options: StepOptions, notes: list[str]) -> StepAssignment:
    """Choose the steps, and put each reading in one. A step is named after its start."""
    dated = readings.kind == "date"
    folded = options.fold != "none"
    if folded and not dated:
        raise RiverKrigeError("FOLD needs dates, but these times are plain numbers. Set FOLD to none.")
    inside, start = _window(readings, options, notes)
    site = np.unique(readings.site[inside], return_inverse=True)[1]
    times, slot = np.unique(readings.time[inside], return_inverse=True)
    empty = np.setdiff1d(readings.time[~inside], times)
    empty = empty[(empty > times[0]) & (empty < times[-1])] if options.start or options.end else empty
    if len(empty) and not options.step:
        names = listing(map(Axis(empty, readings.kind).text, range(min(len(empty), 5))))
        notes.append(
            f"{counted(len(empty), 'time')} with no value at any site left out ({names}{', ...' * (len(empty) > 5)})."
        )
    repeats = 0 if readings.fields else len(site) - len(np.unique(site * len(times) + slot))
    if repeats:
        notes.append(f"{counted(repeats, 'duplicate reading')} (same site and time) averaged.")
    if folded:
        times, again = np.unique(fold_times(times, options.fold), return_inverse=True)
        slot = again[slot]
        start = 0.0

    step = Step.parse(options.step, dated) if options.step else None
    if step is None:
        step = _automatic_step(site, slot, times, dated, options.most_times, bool(readings.fields))
        if step:
            reason = (
                f"{len(times):,} times are more than a layer can hold"
                if len(times) > options.most_times
                else "The sites were not read at the same times"
            )
            notes.append(
                f"{reason}, so readings were averaged in steps of {step.name}. 'Prepare curves' can set another STEP."
            )
    if step:
        origin = step.origin(times[0], dated) if start is None else start
        index = step.index(times, origin)
        if options.fold == "year" and step.size:
            # The odd day or two at the end of the year joins the last step.
            index = np.minimum(index, max(round(365 / step.size) - 1, 0))
        check_limit(
            "times", index[-1] - index[0] + 1 if options.step else len(np.unique(index)), f"A step of {step.name}"
        )
        kept = np.arange(index[0], index[-1] + 1) if options.step else np.unique(index)
        times = step.start(kept, origin)
        slot = np.searchsorted(kept, index)[slot]

    axis = Axis(folded_values(times, options.fold, step)) if folded else Axis(times, readings.kind)
    period = {"day": 24.0, "year": 12.0 if step and step.months else 365.0}.get(options.fold)
    return StepAssignment(axis, inside, slot, step, period)


def step_readings(readings: Readings, options: StepOptions, notes: list[str]) -> SteppedReadings:
    """Average the readings of each site in each step."""
    steps = assign_steps(readings, options, notes)
    rows, site = np.unique(readings.site[steps.used], return_inverse=True)
    size = len(rows) * len(steps.axis)
    check_limit("values", size, "The curves")
    cell = site * len(steps.axis) + steps.slot
    with np.errstate(invalid="ignore"):
        values = np.bincount(cell, readings.substituted[steps.used], size) / np.bincount(cell, minlength=size)
    filled = np.zeros(size, bool)
    if readings.filled is not None:
        filled = np.bincount(cell, ~readings.filled[steps.used], size) == 0
    return SteppedReadings(steps.axis, rows, values.reshape(len(rows), -1), filled.reshape(len(rows), -1), steps.period)
