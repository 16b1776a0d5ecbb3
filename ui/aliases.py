"""Readable names for the fields of results."""

from __future__ import annotations

import re

from qgis.core import QgsVectorLayer

from ..core.curves.axis import Axis, read_labels
from ..core.records.layouts.wide import is_result_field
from .resources import tr

ALIASES = {
    "rk_mean": "Mean",
    "rk_se": "Standard error",
    "rk_lower": "Lower 95% limit",
    "rk_upper": "Upper 95% limit",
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
_PREFIXES = {"t": "Value", "d": "Density", "e": "Error", "l": "Lower limit", "u": "Upper limit"}


def alias(field: str) -> str:
    """What to call a field; empty if it is not one of this project's."""
    if is_result_field(field) and (read := read_labels([field[2:]])):
        return f"{tr(_PREFIXES[field[0].lower()])} {Axis(read[0], 'date' if read[1] else 'number').text(0)}"
    if numbered := re.fullmatch(r"rk_(pc|q)(\d[\dp]*)", field):
        return tr("Score on pattern {}" if numbered[1] == "pc" else "Quantile {}%").format(
            numbered[2].replace("p", ".")
        )
    return tr(ALIASES.get(field, ""))


def set_aliases(layer: QgsVectorLayer) -> None:
    """Name this project's fields in a layer."""
    for position, field in enumerate(layer.fields().names()):
        if name := alias(field):
            layer.setFieldAlias(position, name)
