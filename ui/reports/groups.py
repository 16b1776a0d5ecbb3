"""The report of `comparegroups`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.curves.axis import Axis
from ...core.curves.curves import Curves
from ...core.errors import listing
from ...core.explore.intervals import IntervalTest
from ..charts.exploration import group_test
from ..palette import CATEGORIES
from .page import Page


def _when(test: IntervalTest, axis: Axis, alpha: float) -> str:
    differ = test.adjusted <= alpha
    return "at all times" if differ.all() else f"at {listing(axis.spans(differ))}" if differ.any() else "at no time"


def groups_report(
    tests: Sequence[IntervalTest], curves: Curves, group: Array, alpha: float, notes: Sequence[str]
) -> str:
    """When the groups differ, together and pair by pair."""
    page = Page("Comparison of groups")
    axis = curves.axis
    whole = tests[0]
    names, sizes = np.unique(group, return_counts=True)
    caution = " That does not show that they are the same, only that these data cannot tell them apart." * (
        not (whole.adjusted <= alpha).any()
    )
    page.verdict(
        f"The {len(names)} groups differ significantly {_when(whole, axis, alpha)} (over all times together, p = "
        f"{whole.overall:.3g}).{caution}"
    )
    page.notes(notes)
    page.text("Curves per group: " + listing((f"{name} {size}" for name, size in zip(names, sizes)), 30) + ".")
    means = {
        name: curves.values[group == name].mean(axis=0)
        for name in names[np.argsort(-sizes, kind="stable")[: len(CATEGORIES)]]
    }
    page.chart(
        lambda: group_test(axis, means, whole.p, whole.adjusted, alpha),
        "Trust the adjusted p-value. Testing each time alone gives false alarms.",
    )
    if len(tests) > 1:
        page.heading("Pair by pair")
        page.text("Each pair's p-values allow for looking at every time, but not for looking at every pair.")
        page.table(
            ("Pair", "They differ", "p over all times"),
            ((test.name, _when(test, axis, alpha), test.overall) for test in tests[1:]),
        )
    return page.html()
