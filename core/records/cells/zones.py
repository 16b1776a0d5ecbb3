"""Time zones, as minutes ahead of UTC."""

from __future__ import annotations

import re
from datetime import timezone
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from ...arrays import Array
from ...curves.axis import to_moment
from ...errors import RiverKrigeError

MINUTES_PER_DAY = 1440
_HOURS = {
    -10: "hst",
    -9: "akst",
    -8: "pst akdt",
    -7: "mst pdt",
    -6: "cst mdt",
    -5: "est cdt",
    -4: "ast edt",
    -3.5: "nst",
    -3: "adt",
    -2.5: "ndt",
    0: "z utc gmt wet",
    1: "west bst cet mez",
    2: "cest mesz eet",
    3: "eest",
    8: "awst",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
_ZONES = {name: round(60 * hours) for hours, names in _HOURS.items() for name in names.split()}
_OFFSET = re.compile(r"([a-z]*)\s*(?:([+\u2212-])\s*(\d\d?):?(\d\d)?)?")
_IN_HEADING = re.compile(r"(?:gmt|utc)\s*[+-]\d\d?(?::?\d\d)?|(?<![a-z])[a-z]{3,4}(?![a-z])")


def zone_offset(text: str) -> int | None:
    """The offset that 'PDT', '-07:00' or 'GMT-7' means, or None."""
    match = _OFFSET.fullmatch(text.strip().casefold())
    if not match or (match[1] and match[1] not in _ZONES):
        return None
    if not match[2]:
        return _ZONES.get(match[1])
    minutes = 60 * int(match[3]) + int(match[4] or 0)
    if minutes > 14 * 60:
        return None
    return minutes if match[2] == "+" else -minutes


def offset_text(minutes: float) -> str:
    """'UTC-07:00'."""
    hours, rest = divmod(abs(int(minutes)), 60)
    return f"UTC{'-' if minutes < 0 else '+'}{hours:02}:{rest:02}"


def heading_offset(heading: str) -> int | None:
    """The one zone that a heading such as 'Date Time, GMT-07:00' names, or None."""
    offsets = set(map(zone_offset, _IN_HEADING.findall(heading.casefold()))) - {None}
    return offsets.pop() if len(offsets) == 1 else None


def offsets_in(zone: str, utc: Array) -> Array:
    """The offset of TIME_ZONE at each of some moments, given as days since 1970."""
    fixed = zone_offset(f"+{zone}" if zone[:1].isdigit() else zone)
    if fixed is not None:
        return np.full(len(utc), fixed)
    try:
        rules = ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise RiverKrigeError(
            f"TIME_ZONE is '{zone}', which this computer does not know. Give a name such as Europe/Paris, or an "
            "offset such as UTC-07:00."
        ) from error
    # Clocks change on the hour or the half hour.
    halves, member = np.unique(np.floor(utc * 48 + 1e-6), return_inverse=True)
    moments = [to_moment(half / 48).replace(tzinfo=timezone.utc).astimezone(rules) for half in halves.tolist()]
    return np.array([offset.total_seconds() / 60 if (offset := each.utcoffset()) else 0 for each in moments])[member]
