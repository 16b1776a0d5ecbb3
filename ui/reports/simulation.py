"""The report of `simulate`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ...core.arrays import Array
from ...core.curves.axis import Axis
from ...core.errors import counted, distance_text
from ...core.model.bands import WholeBand
from ...core.model.prediction import Prediction
from ...core.model.simulation import Event, Realisations
from ...layers.places import TargetFeatures
from ..charts import curves, maps
from ..charts.canvas import label, legend, panels, time_axis
from ..palette import CHANCES, ERRORS, ORANGE, RED
from .page import Page


def _event_text(event: Event, axis: Axis) -> str:
    side = f"{'above' if event.above else 'below'} {event.threshold:g}"
    if axis.is_scalar:
        return side
    if axis.kind == "density":
        return f"{side} with a probability of at least {event.duration:g}"
    return (
        f"{side} for at least {event.duration:g} {'days' if axis.kind == 'date' else 'time units'}"
        if event.duration
        else f"{side} at some time"
    )


def _one_target(drawn: Realisations, centre: Prediction, band: WholeBand | None, event: Event | None) -> Figure:
    target = int(np.abs(drawn.chance - 0.5).argmin())
    figure, (panel,) = panels()
    limits = band.limits(centre[target : target + 1]) if band else centre[target : target + 1].limits
    curves.draw_band(
        panel,
        centre.axis,
        centre.space.from_rows(centre.rows[target]),
        [limit[0] for limit in limits],
        name="Expected curve and band",
    )
    lines = panel.plot(time_axis(panel, centre.axis), drawn.saved[:10, target].T, color=ORANGE, linewidth=0.9)
    lines[0].set_label("Realisation")
    if event:
        (panel.axvline if centre.axis.kind == "density" else panel.axhline)(
            event.threshold, color=RED, label="Threshold"
        )
    label(panel, f"Target {target + 1}")
    legend(panel)
    return figure


def simulation_report(
    targets: TargetFeatures,
    drawn: Realisations,
    centre: Prediction,
    event: Event | None,
    band: WholeBand | None,
    lengths: Array | None,
    runs: int,
    notes: Sequence[str],
) -> str:
    """The risk, its map and its spread."""
    page = Page("Simulation")
    themes = [maps.Theme("First realisation (mean)", centre.space.mean(drawn.saved[0]))]
    if event:
        amount = distance_text if lengths is not None else lambda count: counted(round(count), "point")
        low, high = np.percentile(drawn.extent, [5, 95])
        page.verdict(
            f"About {amount(drawn.extent.mean())} of the {amount(len(centre) if lengths is None else lengths.sum())} "
            "can be expected to be "
            f"{_event_text(event, centre.axis)}. In nine of ten of the {runs:,} realisations it is between "
            f"{amount(low)} and {amount(high)}."
        )
        themes.insert(0, maps.Theme("Chance", drawn.chance, CHANCES, (0, 1)))
    else:
        page.verdict(
            f"{counted(runs, 'realisation')} drawn at {counted(len(centre), 'target')}. "
            "Give a threshold to turn them into risks."
        )
        themes.append(maps.Theme("Spread of the realisations", drawn.spread.mean_error, ERRORS))
    page.notes(notes)
    page.chart(
        lambda: maps.place_maps(targets.places, themes, targets.pieces),
        "A realisation is one version of the truth. It is rougher than a prediction, as real rivers are.",
    )
    if event:
        page.heading("How much passes the threshold")
        extent = {"Points": drawn.extent} if lengths is None else {"Kilometres of river": drawn.extent / 1000}
        page.chart(
            lambda: curves.histograms(extent, "Realisations"),
            "The spread comes from not knowing the curves between the sites. The model is taken as given.",
        )
    if not centre.axis.is_scalar:
        page.heading("The whole curve at once")
        if band:
            page.text(
                f"A band of ± {band.factor:.2f} standard errors is meant to hold an entire curve 95 times in 100. "
                f"It held the entire curve at {band.coverage:.1%} of the sites, each left out in turn."
            )
        page.chart(lambda: _one_target(drawn, centre, band, event), "The saved realisations at one target.")
    return page.html()
