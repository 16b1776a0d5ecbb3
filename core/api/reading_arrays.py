"""From a Python user's arrays of readings to the core's own."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..curves.axis import SECONDS_PER_DAY
from ..errors import RiverKrigeError
from ..records.readings import Readings


def as_times(times: Any, count: int, of: str) -> tuple[Array, bool]:
    """Days since 1970 or plain numbers, one for each of `count` things; and whether they are dates."""
    times = np.asarray(times)
    dated = times.dtype.kind in "MOU"
    try:
        moments = times.astype("datetime64[s]" if dated else float)
    except (TypeError, ValueError) as error:
        raise RiverKrigeError("`times` must be numbers, dates, or text such as 2019-07-16.") from error
    if moments.shape != (count,) or not np.isfinite(moments).all():
        raise RiverKrigeError(f"There are {count} {of}. Give as many `times`, none of them missing.")
    return moments.astype(np.int64) / SECONDS_PER_DAY if dated else moments, dated


def as_long_readings(site: Any, times: Any, values: Any, censored: Any, sites: int) -> Readings:
    """From one entry per reading. A value of NaN is no reading."""
    values = np.asarray(values, float)
    site = np.asarray(site)
    censored = np.zeros(values.shape, np.int8) if censored is None else np.asarray(censored)
    if values.ndim != 1 or not site.shape == censored.shape == values.shape:
        raise RiverKrigeError("`site`, `values` and `censored` must each have one entry for each reading.")
    if site.dtype.kind not in "iu" or ((site < 0) | (site >= sites)).any():
        raise RiverKrigeError(f"`site` must hold positions among the {sites} sites: whole numbers from 0.")
    if censored.dtype.kind == "b" or not np.isin(censored, (-1, 0, 1)).all():
        raise RiverKrigeError("`censored` must hold -1 for below the limit, 1 for above it, and 0 for measured.")
    if np.isinf(values).any() or np.isnan(values).all():
        raise RiverKrigeError("`values` must hold finite numbers, with NaN only where there is no reading.")
    days, dated = as_times(times, len(values), "readings")
    kind = "date" if dated else "number"
    return Readings(site.astype(np.intp), days, values, kind, np.arange(sites), censored=censored.astype(np.int8))
