"""The report of `variogram`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...core.arrays import Array
from ...core.model.variogram import PairSet, Variogram, interpret
from ..charts.variograms import variogram_chart
from .page import Page


def variogram_report(
    variograms: Mapping[str, Variogram], clouds: Mapping[str, tuple[PairSet, Array]], notes: Sequence[str]
) -> str:
    """The chart, and what it suggests."""
    page = Page("Variograms")
    page.verdict(interpret(dict(variograms)))
    page.notes(notes)
    page.chart(
        lambda: variogram_chart(variograms, ("fcsd", "fusd", "straight"), clouds=clouds),
        "Half the mean squared difference between two sites, by their distance. "
        "Dots are sized by their number of pairs. "
        "Where a variogram levels off, sites have stopped being alike.",
    )
    if len(variograms.get("fcwa", ())):
        page.heading("Without the effect of confluences")
        page.chart(
            lambda: variogram_chart(variograms, ("fcwa", "fcwa2")),
            "FCWA and FCWA2 show how a pure tail-up field fades along an unbranched river. "
            "They are noisy, and can fall below zero.",
        )
    return page.html()
