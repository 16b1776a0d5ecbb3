"""What the explorer shows, as a figure or as a table."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...core.curves.axis import Axis
from ...core.records.files.text_table import inert
from ...layers.curve_layers import Series
from ..charts.canvas import plain, time_axis
from ..palette import CATEGORIES, ON_DARK
from ..resources import tr


class Theme(NamedTuple):
    """The colours of text, of the background and of the series."""

    ink: str
    paper: str
    colours: Sequence[str]


LIGHT = Theme("#1f2933", "#ffffff", CATEGORIES)
DARK = Theme("#e4e7eb", "#262626", ON_DARK)


@dataclass(frozen=True, eq=False)
class View:
    """Groups of series that share a colour. Without an `axis` they are long profiles. `cursor` is on the axis."""

    groups: Sequence[Sequence[Series]] = ()
    axis: Axis | None = None
    title: str = ""
    cursor: float | None = None

    def _draw_series(self, panel: Any, x: Any, series: Series, colour: str, paired: bool) -> None:
        name = plain(series.name, 24) + (
            f" ({tr('predicted') if series.predicted else tr('measured')})" if paired else ""
        )
        if len(x) == 1:
            panel.plot([x[0]] * 2, [series.lower[0], series.upper[0]], color=colour)
            panel.plot(x, series.values, "o" if series.predicted else "D", color=colour, label=name)
        elif paired and not series.predicted:
            panel.plot(x, np.where(series.filled, np.nan, series.values), ".", color=colour, markersize=5, label=name)
        else:
            panel.fill_between(x, series.lower, series.upper, color=colour, alpha=0.22, linewidth=0)
            panel.plot(x, series.values, color=colour, linewidth=0.8, linestyle=":")
            panel.plot(x, np.where(series.filled, np.nan, series.values), color=colour, linewidth=1.6, label=name)

    def draw(self, figure: Figure, theme: Theme) -> None:
        """Fill an empty figure. With nothing to show, the title is the advice."""
        ink, paper, colours = theme
        figure.set_facecolor(paper)
        if not self.groups:
            figure.text(0.5, 0.5, self.title, color=ink, ha="center", va="center", wrap=True)
            return
        panel = figure.add_subplot(facecolor=paper)
        scalar = self.axis is not None and self.axis.is_scalar
        offset = time_axis(panel, self.axis)[0] - self.axis.values[0] if self.axis is not None and not scalar else 0
        for position, (group, colour) in enumerate(zip(self.groups, colours)):
            for series in group:
                self._draw_series(
                    panel, np.array([position]) if scalar else series.x + offset, series, colour, len(group) > 1
                )
        if self.axis is None:
            panel.invert_xaxis()
            panel.set_xlabel(tr("Distance above the outlet (km)"))
        elif scalar:
            panel.set(xticks=[], xlim=(-1, len(self.groups)))
        elif self.cursor is not None:
            panel.axvline(self.cursor + offset, color=ink, linewidth=1, linestyle="--")
        panel.set_title(plain(self.title), color=ink, fontsize=9, loc="left")
        panel.xaxis.label.set(color=ink, fontsize=9)
        panel.tick_params(which="both", colors=ink, labelsize=8)
        panel.grid(color=ink, alpha=0.15, linewidth=0.5)
        for side, spine in panel.spines.items():
            spine.set(color=ink, visible=side in ("left", "bottom"))
        panel.legend(fontsize=8, facecolor=paper, edgecolor="none", labelcolor=ink)

    def write_csv(self, path: Path) -> None:
        """A row per series and point."""
        with path.open("w", newline="", encoding="utf-8") as stream:
            writer = csv.writer(stream)
            writer.writerow(["name", "kind", "distance_km" if self.axis is None else "time", "value", "lower", "upper"])
            for series in (series for group in self.groups for series in group):
                for point, x in enumerate(series.x):
                    kind = "predicted" if series.predicted else "filled" if series.filled[point] else "measured"
                    numbers = (column[point] for column in (series.values, series.lower, series.upper))
                    where = float(x) if self.axis is None else self.axis.text(point)
                    writer.writerow(
                        [
                            inert(series.name),
                            kind,
                            where,
                            *("" if np.isnan(number) else float(number) for number in numbers),
                        ]
                    )
