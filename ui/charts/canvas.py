"""Figures in one style."""

from __future__ import annotations

import io
import textwrap
import threading
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ...core.arrays import Array
from ...core.curves.axis import EPOCH, Axis
from ...core.time_words import period_text
from ..palette import PALE
from ..subject import subject

WIDTH = 9.6
DPI = 110
# About so many fit across a figure, beside its axes.
TITLE_LETTERS = 90
# By the step between ticks, from years to seconds; and for a tick that begins the next larger unit.
_TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"]
_FIRST_TICKS = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
# matplotlib's font cache is not thread-safe, and several algorithms may run at once.
LOCK = threading.RLock()


def plain(text: object, most: int = 60) -> str:
    """Users' text as a label: matplotlib would read dollars as mathematics, and hide a leading underscore."""
    text = str(text)
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$").lstrip("_")


def panels(count: int = 1, height: float = 3.3, columns: int = 3, **shared: Any) -> tuple[Figure, list[Any]]:
    """A figure with `count` panels, each row `height` inches tall."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure((WIDTH, height * rows), DPI, constrained_layout=True)
    FigureCanvasAgg(figure)
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for spare in axes[count:]:
        spare.remove()
    for panel in axes[:count]:
        for side in ("top", "right"):
            panel.spines[side].set_visible(False)
        panel.grid(color=PALE, linewidth=0.5, alpha=0.6)
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=8.5)
    return figure, axes[:count]


def remark(figure: Figure, text: str) -> None:
    """Own up to what a chart leaves out. A report adds it to the caption."""
    figure.remarks = list(dict.fromkeys([*remarks(figure), text]))


def remarks(figure: Figure) -> list[str]:
    """What `remark` has noted."""
    return list(getattr(figure, "remarks", ()))


def label(panel: Any, title: str = "", x: str = "", y: str = "") -> None:
    """Title a panel and its axes."""
    panel.set_title(plain(title), fontsize=10, loc="left")
    for setter, text in ((panel.set_xlabel, x), (panel.set_ylabel, y)):
        if text:
            setter(plain(text), fontsize=9)


def fitting_title(title: str, count: int) -> str:
    """A title with line breaks, if one of `count` panels in rows of three is too narrow for it."""
    return textwrap.fill(title, TITLE_LETTERS // min(count, 3))


def legend(panel: Any, **options: Any) -> None:
    """A small legend."""
    panel.legend(fontsize=8, framealpha=0.7, edgecolor="none", **options)


def time_axis(panel: Any, axis: Axis) -> Array:
    """Set up the x axis for these times, and return their positions."""
    if axis.kind == "density":
        steps = np.diff(axis.values)
        if axis.values[0] > 0 and steps[-1] > 3 * steps[0]:
            panel.set_xscale("log")
            panel.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        panel.set_xlabel(plain(subject().quantity or "Value"), fontsize=9)
    elif axis.kind == "matrix":
        panel.set_xticks(range(len(axis)))
        panel.set_xticklabels([",".join(entry) for entry in axis.labels])
        panel.set_xlabel("Pair of variables", fontsize=9)
        return np.arange(len(axis))
    elif axis.kind == "number" and not axis.is_scalar:
        counted = subject().on(axis).time_unit
        panel.set_xlabel(plain(counted[:1].upper() + counted[1:]), fontsize=9)
        if not (axis.values % 1).any():
            panel.xaxis.set_major_locator(ticker.MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    if axis.kind != "date":
        return axis.values
    locator = dates.AutoDateLocator(minticks=3, maxticks=6)
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, formats=_TICKS, zero_formats=_FIRST_TICKS, show_offset=False)
    )
    if np.ptp(axis.values) < 365:
        # The ticks may then never name the year.
        panel.set_xlabel(period_text(axis), fontsize=9)
    return axis.values + dates.date2num(EPOCH)


def value_axis(panel: Any, axis: Axis) -> None:
    """Say what the y axis of a chart of curves shows."""
    named = {"density": "Density", "matrix": "Covariance"}
    panel.set_ylabel(named.get(axis.kind) or plain(subject().quantity, 36), fontsize=9)


def short(value: float) -> str:
    """A number to three digits, or whole if it has more."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"


def ratio_ticks(side: Any) -> None:
    """Label a logarithmic x or y axis with ordinary numbers."""
    low, high = sorted(side.get_view_interval())
    if low > 0:
        side.set_major_locator(ticker.LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)))
    side.set_major_formatter(ticker.FuncFormatter(lambda value, _: short(value)))
    side.set_minor_formatter(ticker.NullFormatter())


def thinned(count: int, most: int) -> Array:
    """At most `most` positions, evenly spread over `count`."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))


def png(figure: Figure) -> bytes:
    """The figure as an image."""
    stream = io.BytesIO()
    figure.savefig(stream, format="png", metadata={"Software": None})
    return stream.getvalue()
