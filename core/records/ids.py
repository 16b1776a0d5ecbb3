"""Matching ids across tables that spell them differently."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array

_WHOLE = re.compile(r"([+-]?\d{1,30})([.,]0*)?", re.ASCII)


def id_text(cell: Any) -> str:
    """An id as text without stray spaces; empty if there is none."""
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else repr(cell)
    return "" if cell is None else unicodedata.normalize("NFC", " ".join(str(cell).split()))


def loose_id(text: str) -> str:
    """An id without its letter case and leading zeros."""
    # Spreadsheets mark text with a leading apostrophe, and the USGS gives its numbers with and without its name.
    text = text.lstrip("'").removeprefix("USGS-")
    whole = _WHOLE.fullmatch(text)
    return str(int(whole[1])) if whole else text.casefold()


def match_ids(known: Sequence[Any], wanted: Sequence[Any]) -> Array:
    """For each wanted id, the position of the first known one that it means, or -1.

    The same spelling wins. Otherwise 007, 7 and 7.0 match, as do letter cases, unless two known ids would merge.
    """
    if set(map(type, known)) | set(map(type, wanted)) <= {int, float, type(None)}:
        position = {cell: index for index, cell in reversed(list(enumerate(known))) if cell is not None}
        return np.array([position.get(cell, -1) for cell in wanted], dtype=np.intp)
    exact: dict[str, int] = {}
    for index, cell in enumerate(known):
        exact.setdefault(id_text(cell), index)
    exact.pop("", None)
    spellings = Counter(map(loose_id, exact))
    loose = {loose_id(text): index for text, index in exact.items() if spellings[loose_id(text)] == 1}
    found = {cell: exact.get(id_text(cell), loose.get(loose_id(id_text(cell)), -1)) for cell in set(wanted)}
    return np.array([found[cell] for cell in wanted], dtype=np.intp)
