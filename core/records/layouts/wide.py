"""Finding the curve in a layer that has one field per time."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...curves.axis import Axis, read_labels
from ...errors import RiverKrigeError, listing
from ..cells.dates import month_number, spell
from ..cells.times import counted_dates, read_times
from ..table import Table
from .long import words_match

RESULT_PREFIXES = ("t", "d", "e", "l", "u", "a")
# A date begins a name, or follows one letter or a separator; the 3 of no3_2005 is no month.
_DATE_START = re.compile(r"^|(?<=^[A-Za-z])(?=\d)|(?<=[\W_])(?=\d)|(?<=[A-Za-z])(?=\d{4})")
_LAST_WORDS = re.compile(r"(?:[^\W\d_][a-zà-ÿ]{2,}|[A-Z]{3,})(?=\D*$)")
# A date that has lost its format in a spreadsheet, from 1982 to 2036.
_DAY_NUMBER = re.compile(r"[34]\d{4}")
_MATRIX_ENTRY = re.compile(r"rk_c[1-9][1-9]", re.IGNORECASE)
_NUMBERED = re.compile(r"(.*?)(\d+(?:[.p]\d+)?)(\D*)")


@dataclass(frozen=True, eq=False)
class WideFields:
    """Fields in time order. `timed` is false if their names hold no times, and they were simply counted.

    `spelling` is how the names give their times: as a 'date', a 'month', a 'day number' or a 'number'.
    """

    fields: list[str]
    axis: Axis
    timed: bool = True
    spelling: str = ""


def is_result_field(name: str) -> bool:
    """True of the fields that hold a curve, its errors or its limits."""
    prefix, _, label = name.partition("_")
    return prefix.lower() in RESULT_PREFIXES and read_labels([label]) is not None


def companion_fields(table: Table, fields: Sequence[str], prefix: str) -> list[str]:
    """The errors ('e'), limits ('l', 'u') or means ('a') that go with curve fields; empty unless all are there."""
    scalar = {"e": "rk_se", "l": "rk_lower", "u": "rk_upper", "a": "rk_expect"}[prefix]
    found = [
        table.find(scalar if field == "rk_mean" else prefix + field[1:])
        for field in fields
        if field == "rk_mean" or (is_result_field(field) and field[0].lower() != prefix)
    ]
    return [field for field in found if field] if len(found) == len(fields) and all(found) else []


def _time_in(name: str, days_of_a_month: bool = False) -> tuple[tuple[str, str], str] | None:
    """The family of fields that a name belongs to, and its time as text."""
    for match in _DATE_START.finditer(name):
        spelled = spell(name[match.end() :])
        if spelled and not (spelled.dayless and days_of_a_month):
            return ("date", name[: match.end()].casefold()), name[match.end() :]
    for word in _LAST_WORDS.finditer(name):
        if month_number(word[0]):
            return ("month", f"{name[: word.start()]}#{name[word.end() :]}".casefold()), str(month_number(word[0]))
    if _DAY_NUMBER.fullmatch(name):
        return ("day number", ""), name
    numbered = _NUMBERED.fullmatch(name)
    if numbered:
        return ("number", f"{numbered[1]}#{numbered[3]}".casefold()), numbered[2].replace("p", ".")
    return None


def _times_in(names: Sequence[str]) -> dict[str, tuple[tuple[str, str], str]]:
    """`_time_in` of the names that have one. Jul-16, Jul-17 and Jul-18 are days unless another month follows."""
    months = {spelled.month for spelled in map(spell, names) if spelled and spelled.dayless}
    return {name: time for name in names if (time := _time_in(name, len(months) == 1))}


def family_name(fields: Sequence[str]) -> str:
    """What some curve fields are called without their times: 'temp' for temp_1 … temp_12."""
    if is_result_field(fields[0]) or fields[0].lower().startswith("rk_"):
        return ""
    if len(fields) == 1:
        return fields[0]
    found = _time_in(fields[0])
    name = found[0][1].replace("#", "").strip("_ .-") if found else ""
    return name if len(name) > 1 else ""


def _ordered(table: Table, fields: Sequence[str], axis: Axis) -> WideFields:
    order = np.argsort(axis.values, kind="stable")
    repeats = np.flatnonzero(np.diff(axis.values[order]) == 0)
    if len(repeats):
        first, second = (fields[index] for index in order[repeats[0] : repeats[0] + 2])
        raise RiverKrigeError(
            f"'{table.name}': '{first}' and '{second}' are the same time. Choose one in CURVE_FIELDS."
        )
    return WideFields([fields[index] for index in order], axis[order])


def _prefixed(table: Table, fields: Sequence[str]) -> WideFields | None:
    """The fields as this project names them, all with one prefix."""
    prefixes = {field[:2].lower() for field in fields}
    labels = read_labels([field[2:] for field in fields]) if len(prefixes) == 1 and is_result_field(fields[0]) else None
    if labels is None:
        return None
    kind = "date" if labels[1] else "density" if prefixes == {"d_"} and len(fields) > 1 else "number"
    return _ordered(table, fields, Axis(labels[0], kind))


def chosen_fields(table: Table, fields: Sequence[str], date_order: str = "auto") -> WideFields:
    """The axis of fields that a user chose."""
    fields = list(dict.fromkeys(map(table.require, fields)))
    if len(fields) > 1 and all(map(_MATRIX_ENTRY.fullmatch, fields)):
        return _ordered(table, fields, Axis(np.array([float(field[-2:]) for field in fields]), "matrix"))
    found = _prefixed(table, fields)
    if found or len(fields) == 1:
        return found or WideFields(fields, Axis.scalar())
    times = list(_times_in(fields).values())
    if len(times) < len(fields) or len({family for family, _ in times}) > 1:
        return WideFields(fields, Axis(np.arange(1.0, len(fields) + 1)), timed=False)
    read = read_times([text for _, text in times], lambda index: table.where(fields[index]), date_order)
    spelling = times[0][0][0]
    if spelling == "day number" and (counted := counted_dates(read, "date", table.from_1904)):
        read = counted[0]
    return replace(_ordered(table, fields, Axis(read.values, read.kind)), spelling=spelling)


def _is_series(kind: str, times: list[str]) -> bool:
    """Numbered fields must count on, so that three thresholds such as C16, C20 and C24 are not taken for a curve."""
    if kind != "number":
        return len(times) >= (2 if kind == "date" else 3)
    steps = np.diff(np.sort(np.array(times, dtype=float)))
    return len(times) >= 6 or (len(times) >= 3 and (steps == 1).all()) or (len(times) >= 4 and np.ptp(steps) == 0)


def detect_fields(
    table: Table, date_order: str = "auto", variable: str = "", dates_only: bool = False
) -> WideFields | None:
    """The fields that make up the layer's curve, if it has one. `variable` chooses among several sets."""
    for prefix in ("t_", "d_"):
        own = [field for field in table.fields if field.lower().startswith(prefix) and is_result_field(field)]
        if own:
            return chosen_fields(table, own, date_order)
    if entries := list(filter(_MATRIX_ENTRY.fullmatch, table.fields)):
        return chosen_fields(table, entries)
    mean = table.find("rk_mean")
    scalar = WideFields([mean], Axis.scalar()) if mean else None
    # A scalar result outranks numbered attributes that came along from its targets; a mere summary does not.
    if scalar and table.find("rk_se", "rk_run"):
        return scalar
    families = defaultdict(list)
    for field, (family, time) in _times_in(table.fields).items():
        if family[0] == "date" or not dates_only:
            families[family].append((field, time))
    series = [members for (kind, _), members in families.items() if _is_series(kind, [time for _, time in members])]
    series = [members for members in series if words_match(variable, members[0][0])] or series
    if len(series) > 1:
        examples = listing(f"{members[0][0]} … {members[-1][0]}" for members in series)
        raise RiverKrigeError(
            f"'{table.name}' has several sets of curve fields ({examples}). Choose one in CURVE_FIELDS, or name it "
            "in VARIABLE."
        )
    return chosen_fields(table, [field for field, _ in series[0]], date_order) if series else scalar
