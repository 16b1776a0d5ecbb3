"""Readable names for the fields of results."""

from __future__ import annotations

import re

import numpy as np
from qgis.core import QgsVectorLayer

from ..core.curves.axis import Axis, read_labels
from ..core.description import Description
from ..core.records.layouts.wide import is_result_field
from ..core.time_words import time_texts
from .resources import tr
from .subject import subject

ALIASES = {
    "rk_mean": "Mean",
    "rk_se": "Standard error",
    "rk_lower": "Lower 95% limit",
    "rk_upper": "Upper 95% limit",
    "rk_expect": "Arithmetic mean",
    "rk_rmse": "Error when left out (RMSE)",
    "rk_bias": "Predicted minus measured",
    "rk_relerr": "Relative error",
    "rk_cover": "Share inside the 95% band",
    "rk_fold": "Fold",
    "rk_filled": "Share filled in",
    "rk_gaps": "Times filled in",
    "rk_id": "Reach id",
    "rk_down": "Id of the reach downstream",
    "rk_net": "Network number",
    "rk_length": "Length (m)",
    "rk_updist": "Distance from the outlet (m)",
    "rk_afv": "Additive function value",
    "rk_strahl": "Strahler order",
    "rk_shreve": "Shreve magnitude",
    "rk_weight": "Size of the river",
    "rk_reach": "Reach that it is on",
    "rk_ratio": "Share of the way up the reach",
    "rk_snap": "Distance to the river (m)",
    "rk_ambig": "Could be on another branch",
    "rk_rival": "That other reach",
    "rk_guess": "The mouth is a guess",
    "rk_set": "Prediction set",
    "rk_count": "Number counted",
    "rk_min": "Minimum",
    "rk_max": "Maximum",
    "rk_tmin": "Time of the minimum",
    "rk_tmax": "Time of the maximum",
    "rk_above": "Time above the threshold",
    "rk_below": "Time below the threshold",
    "rk_pabove": "Chance above the threshold",
    "rk_pbelow": "Chance below the threshold",
    "rk_run": "Realisation",
    "rk_target": "Target number",
    "rk_prob": "Chance of the event",
    "rk_time": "Expected time beyond the threshold",
    "rk_krigvar": "Mean kriging variance",
    "rk_bootvar": "Bootstrap variance",
    "rk_cluster": "Group",
    "rk_medoid": "Most typical of its group",
    "rk_silh": "Fit to its group (silhouette)",
    "rk_entropy": "Doubt about its group",
    "rk_moran": "Local Moran's I",
    "rk_p": "p-value",
    "rk_q": "p-value, adjusted",
    "rk_spot": "Kind of spot",
    "rk_depth": "Band depth",
    "rk_outlier": "Outlier",
    "rk_reason": "Why it stands out",
    "rk_z": "Departure from its neighbours",
    "rk_shift": "Shift (later is positive)",
    "rk_rank": "Rank",
    "rk_gain": "Share of the variance removed",
    "rk_left": "Share of the variance left",
    "rk_loss": "Rise in variance without it",
    "rk_before": "Standard error now",
    "rk_after": "Standard error with the new sites",
}
_PREFIXES = {"t": "Value", "d": "Density", "e": "Error", "l": "Lower limit", "u": "Upper limit", "a": "Mean"}
_IN_UNIT = frozenset("rk_mean rk_se rk_lower rk_upper rk_expect rk_rmse rk_bias rk_min rk_max".split())


def is_in_unit(field: str, of_densities: bool) -> bool:
    """True if a field is in the unit of what was measured. The errors of a density are in log-ratios."""
    return field == "rk_mean" if of_densities else field in _IN_UNIT


def _curve_alias(field: str, description: Description, of_densities: bool) -> str:
    values, dated = read_labels([field[2:]]) or (np.zeros(1), False)
    prefix = field[0].lower()
    name = tr(_PREFIXES[prefix])
    if of_densities:
        return description.with_unit(f"{name} {values[0]:g}")
    time = Axis(values, "date").text(0) if dated else time_texts(Axis(values), description.time_unit)[0]
    return description.in_unit(f"{name} {time}")


def alias(field: str, description: Description | None = None, of_densities: bool = False) -> str:
    """What to call a field, by default in the report being drawn; empty if it is not one of this project's."""
    description = description or subject()
    if is_result_field(field):
        return _curve_alias(field, description, of_densities)
    if numbered := re.fullmatch(r"rk_(pc|q)(\d[\dp]*)", field):
        name = tr("Score on pattern {}" if numbered[1] == "pc" else "Quantile {}%")
        return name.format(numbered[2].replace("p", "."))
    name = tr(ALIASES.get(field, ""))
    return description.in_unit(name) if is_in_unit(field, of_densities) else name


def set_aliases(layer: QgsVectorLayer, description: Description) -> None:
    """Name this project's fields in a layer."""
    fields = layer.fields().names()
    of_densities = any(field.startswith("d_") and is_result_field(field) for field in fields)
    # Each new alias would have every listener read all the fields again.
    was_blocked = layer.blockSignals(True)
    try:
        for position, field in enumerate(fields):
            if name := alias(field, description, of_densities):
                layer.setFieldAlias(position, name)
    finally:
        layer.blockSignals(was_blocked)
    layer.updatedFields.emit()
