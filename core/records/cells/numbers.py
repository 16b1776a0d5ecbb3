"""Numbers as loggers, laboratories and spreadsheets write them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import RiverKrigeError, counted, listing

MISSING_WORDS = frozenset(
    "na n/a n.a. nan null none nil nd n.d. nr missing - -- --- . ? * #n/a #nv #div/0! #value! ice eqp inf -inf".split()
) | {"", "no data", "nodata"}
MISSING_CODES = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
# Anything this large is a raster's no-data value.
HUGE = 1e30
_SPACING = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(\D|$))")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d*)?") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def is_missing(cell: Any) -> bool:
    """True of NULL, NaN and the words for them."""
    return cell is None or cell != cell or (isinstance(cell, str) and cell.strip().casefold() in MISSING_WORDS)


def _split(text: str) -> tuple[str, str]:
    """A leading '<' or '>', and the digits with their marks."""
    text = text.strip().lstrip("'").replace("\u2212", "-").replace("\u2264", "<").replace("\u2265", ">")
    bound = text[0] if text[:1] in ("<", ">") else ""
    return bound, _SPACING.sub("", text.lstrip("<>= ") if bound else text)


def _own_mark(digits: str) -> str | None:
    """The decimal mark that this number shows by itself, if it does."""
    marks = [character for character in digits if character in ".,"]
    if not marks or _EITHER.fullmatch(digits):
        return None
    return _OTHER[marks[0]] if len(marks) > 1 and len(set(marks)) == 1 else marks[-1]


def _value(digits: str, mark: str) -> float | None:
    group = _OTHER[mark]
    if group in digits:
        if not _GROUPED[group].fullmatch(digits):
            return None
        digits = digits.replace(group, "")
    digits = digits.replace(",", ".")
    return float(digits) if _PLAIN.fullmatch(digits) else None


def looks_numeric(cell: Any) -> bool:
    """True if the cell can be read as a number."""
    if not isinstance(cell, str):
        return isinstance(cell, (int, float))
    digits = _split(cell)[1]
    return _value(digits, _own_mark(digits) or ".") is not None


def _column_mark(texts: dict[str, tuple[str, str]], comma_hint: bool, where: Callable[[str], str]) -> str:
    """The decimal mark for numbers such as 1,234, from the numbers that show it."""
    digits = {text: split[1] for text, split in texts.items()}
    unclear = [text for text, number in digits.items() if _EITHER.fullmatch(number)]
    if not unclear:
        return "."
    shown = {_own_mark(number) for text, number in digits.items() if looks_numeric(text)} - {None}
    if len(shown) == 1:
        return str(shown.pop())
    used = {digits[text][-4] for text in unclear}
    if not shown and used == {"," if comma_hint else "."}:
        return used.pop()
    # A thousands mark would leave the smaller numbers bare.
    if not shown and used == {"."} and len(unclear) == sum(map(looks_numeric, digits)):
        return "."
    raise RiverKrigeError(
        f"{where(unclear[0])}: '{unclear[0]}' could have a decimal mark or a thousands mark. "
        "Set DECIMAL_MARK to point or comma."
    )


class NumberReader:
    """Reads cells as numbers, and keeps count of those that were not plain numbers."""

    def __init__(self, decimal_mark: str = "auto", comma_hint: bool = False) -> None:
        self._mark = {"point": ".", "comma": ","}.get(decimal_mark)
        self._comma_hint = comma_hint
        self.missing: Counter[str] = Counter()
        self.bounded: Counter[str] = Counter()

    def read(self, cells: Sequence[Any], where: Callable[[int], str], bounds: Sequence[Any] | None = None) -> Array:
        """Floats, with NaN for what is missing and half the limit for what is below one."""
        values, censored = self.read_censored(cells, where, bounds)
        return np.where(censored < 0, values / 2, values)

    def read_censored(
        self, cells: Sequence[Any], where: Callable[[int], str], bounds: Sequence[Any] | None = None
    ) -> tuple[Array, Array]:
        """Floats, and -1 or 1 where they are limits. `bounds` may hold a '<' or '>' for each cell."""
        if set(map(type, cells)) <= {float, int, bool, type(None)}:
            values = np.array(cells, dtype=float)
            self.missing["blank"] += int(np.isnan(values).sum())
            signs: Array = np.zeros(len(values), "U1")
        else:
            values, signs = self._read_text(cells, where)
        with np.errstate(invalid="ignore"):
            coded = np.isin(np.round(np.clip(values, -HUGE, HUGE), 2), MISSING_CODES) | (np.abs(values) >= HUGE)
        self.missing.update(f"{code:g}" for code in values[coded])
        values[coded] = np.nan
        if bounds is not None:
            signs = np.where(signs == "", [str(bound or "").strip()[:1] for bound in bounds], signs)
        for sign in "<>":
            self.bounded[sign] += int(((signs == sign) & ~np.isnan(values)).sum())
        return values, (signs == ">").astype(np.int8) - (signs == "<")

    def _read_text(self, cells: Sequence[Any], where: Callable[[int], str]) -> tuple[Array, Array]:
        keys = [cell if cell is None or isinstance(cell, (str, int, float)) else str(cell) for cell in cells]
        counts = Counter(keys)
        texts = {key: _split(key) for key in counts if isinstance(key, str) and not is_missing(key)}
        mark = self._mark or _column_mark(texts, self._comma_hint, lambda text: where(keys.index(text)))
        read: dict[Any, float] = {}
        for key, count in counts.items():
            if is_missing(key):
                self.missing[(key.strip() if isinstance(key, str) else "") or "blank"] += count
            value = (
                _value(texts[key][1], _own_mark(texts[key][1]) or mark)
                if key in texts
                else np.nan
                if is_missing(key)
                else key
            )
            if value is None:
                raise RiverKrigeError(
                    f"{where(keys.index(key))}: '{key}' is not a number. Correct it, or leave the cell empty."
                )
            read[key] = float(value)
        sign: dict[Any, str] = {key: split[0] for key, split in texts.items() if split[0]}
        signs = np.array([sign.get(key, "") for key in keys], "U1") if sign else np.zeros(len(keys), "U1")
        return np.array([read[key] for key in keys], dtype=float), signs

    def notes(self, name: str) -> list[str]:
        """What was recognised."""
        notes = []
        missing = +self.missing
        if missing:
            kinds = listing(f"{count:,} × {word}" for word, count in missing.most_common())
            notes.append(f"'{name}': {counted(sum(missing.values()), 'value')} read as missing ({kinds}).")
        if self.bounded["<"]:
            notes.append(
                f"'{name}': {counted(self.bounded['<'], 'value')} below a detection limit (<) set to half the limit."
            )
        if self.bounded[">"]:
            notes.append(f"'{name}': {counted(self.bounded['>'], 'value')} above a limit (>) set to that limit.")
        return notes
