"""The fields that qualify a value: signs, remarks, verdicts and limits. Each belongs to one field of values."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import RiverKrigeError
from ..cells.numbers import looks_numeric
from ..cells.words import ABOVE, BELOW, CONTROL, LETTERS, MEASURED, REJECTED, phrase_meaning
from ..ids import id_text
from ..table import Table, name_words, squashed
from .long import LIMIT_WORDS, is_limit_name, is_plain_value_name, measurement_fields, numeric_fields
from .sources import Codes, Source

_YES = ("1", "true", "t", "yes", "y")
_NO = ("0", "false", "f", "no", "n")
_SIGNS = ("<", ">", "<=", ">=", "\u2264", "\u2265")
_LONGEST_CODE = 5
_MOST_CODES = 25
_CONTROL_TYPES = dict.fromkeys(("qc", "qa", "qa/qc", "qaqc", "quality control", "spike", "fb", "eb", "tb"), CONTROL)
_BELOW_WORDS = r"censored|censor|cens?|non_?detect(ed)?|nd|bdl|below(_?(lo[dqr]|dl|detection|limit))*|less_?than"
_LETTER_WORDS = r"flags?|qualifiers?|qual|remarks?|rmk|signs?|symbol|operator|prefix|vorzeichen|zeichen|q"
_VERDICT_WORDS = r"status|condition|quality|qc|qa|qaqc|valid(ity|ation)?|detect(ed|ion)?"
_NOTE_WORDS = r"comments?|notes?|bemerkung|remarque"
_OTHER_WORDS = rf"{_VERDICT_WORDS}|{_NOTE_WORDS}|type|code|cd"
_FLAG_WORDS = re.compile(rf"(?<![a-z])({_BELOW_WORDS}|{_LETTER_WORDS}|{_OTHER_WORDS})(?![a-z])|(flag|sign|qual)$")
_FILLERS = re.compile(r"(?<![a-z])(is|value|result|data|lab|sample|of)(?![a-z])")
# The USGS pairs the remarks r00010 with the values p00010.
_USGS_REMARK = re.compile(r"r(\d{5})")
_SEPARATORS = re.compile(r"[\s,;:|\[\]'\"]+")


@dataclass(frozen=True)
class Qualifiers:
    """For one field of values: its flag fields with their codes, and its limit fields."""

    flags: Mapping[str, Codes]
    limits: Sequence[str]


def _joined(field: str) -> str:
    return "_".join(name_words(field))


def _has_word(words: str, name: str) -> bool:
    return bool(re.search(rf"(?<![a-z])({words})(?![a-z])", name))


def _is_switch(table: Table, field: str) -> bool:
    """True of a flag that is written as 0 and 1, and so looks like a measurement."""
    return _is_flag_name(field) and {id_text(cell) for cell in table.sample(field)} <= {"0", "1", "-1", "True", "False"}


def _is_limit(field: str) -> bool:
    return is_limit_name(field) and not _has_word(rf"{_BELOW_WORDS}|units?|type", _joined(field))


def _is_flag_name(field: str) -> bool:
    return bool(_FLAG_WORDS.search(_joined(field)) or _USGS_REMARK.fullmatch(field))


def is_remark_name(field: str) -> bool:
    """True of names such as flag, quality and comment; not of code or type, which an id may have."""
    return _has_word(rf"{_LETTER_WORDS}|{_VERDICT_WORDS}|{_NOTE_WORDS}", _joined(field))


def _named_owner(field: str, measurements: Sequence[str]) -> str | None:
    """The measurement that a flag or a limit is named after."""
    bare = _FILLERS.sub("", LIMIT_WORDS.sub("", _FLAG_WORDS.sub("", _joined(field))))
    stem = squashed(_USGS_REMARK.sub(r"p\1", bare))
    if not stem:
        return None
    same = [each for each in measurements if squashed(each) == stem]
    within = [each for each in measurements if set(name_words(bare)) <= set(name_words(each))]
    around = [each for each in measurements if set(name_words(each)) <= set(name_words(field))]
    found = same or sorted(within, key=len) or sorted(around, key=len, reverse=True)
    return found[0] if found else None


def flags_named_after(table: Table, fields: Sequence[str]) -> dict[str, str]:
    """The flag field of each of some fields that has one of its own."""
    others = set(table.fields) - set(fields)
    spelled = {squashed(field): field for field in fields}
    stems = {name: squashed(_FLAG_WORDS.sub("", _joined(name))) for name in others if _is_flag_name(name)}
    return {spelled[stem]: name for name, stem in sorted(stems.items()) if stem and stem in spelled}


def _meaning(cell: Any, codes: Codes) -> int:
    text = id_text(cell).casefold()
    if text in codes:
        return codes[text]
    tokens = [token for token in _SEPARATORS.split(text) if token]
    # Several codes may share a cell, as in 'A:<' or 'U,H', but the words of a sentence are not codes.
    if len(tokens) > 1 and max(map(len, tokens)) > 3 and not text.startswith("["):
        return phrase_meaning(text)
    if any(map(looks_numeric, tokens)) and not text.startswith(("<", ">", "a:", "p:")):
        return MEASURED
    meanings = [codes.get(token, phrase_meaning(token.replace("_", ""))) for token in tokens]
    return max([phrase_meaning(text), *meanings], key=abs)


def usual_codes(table: Table, field: str, lettered: bool = False) -> Codes:
    """What a field's name says that its codes mean."""
    name = _joined(field)
    if _has_word(_BELOW_WORDS, name):
        signed = any(id_text(cell) == "-1" for cell, _ in table.coded(field).tally())
        return {**LETTERS, **dict.fromkeys(_YES, BELOW), **({"-1": BELOW, "1": ABOVE} if signed else {}), "left": BELOW}
    if re.fullmatch(r"(is_)?detect(ed)?(_flag)?", name):
        return dict.fromkeys(_NO, BELOW)
    if lettered or _has_word(rf"{_LETTER_WORDS}|qc|qa|[a-z]*(flag|qual)", name):
        return {**LETTERS, "k": MEASURED, "bad": REJECTED}
    if _has_word(rf"{_VERDICT_WORDS}|{_NOTE_WORDS}", name):
        return {}
    # Under any other name, ND may be a state or another substance's result. Only signs and whole phrases count.
    texts = [id_text(cell).casefold() for cell, _ in table.coded(field).tally()]
    has_results = any(map(looks_numeric, texts))
    codes = {text: MEASURED for text in texts if has_results or (len(text) <= _LONGEST_CODE and text not in _SIGNS)}
    return {**codes, **(_CONTROL_TYPES if name.endswith("type") else {}), "blank": CONTROL}


def _could_flag(table: Table, field: str) -> bool:
    """A first sign may come after any number of rows, so a field of short codes or of nothing may be one too."""
    cells = table.sample(field)
    short = all(isinstance(cell, str) and len(cell.strip()) <= 2 and not looks_numeric(cell) for cell in cells)
    is_free_text = len(set(map(str, cells))) > _MOST_CODES
    return (_is_flag_name(field) and not is_free_text) or short or any(phrase_meaning(str(cell)) for cell in cells)


def _neighbours(table: Table, field: str, measurements: Sequence[str], like: Sequence[str]) -> list[str]:
    """The measurements that an unnamed flag may belong to, by where it stands. `like` are all the unnamed flags."""
    order = [each for each in table.fields if each in measurements or each in like]
    position = order.index(field)
    before = [each for each in order[:position] if each in measurements][-1:]
    after = [each for each in order[position:] if each in measurements][:1]
    leading = order[0] in like
    trailing = order[-1] in like
    if leading != trailing:
        return (after or before) if leading else (before or after)
    return before + after


def _signs_in(table: Table, field: str, codes: Codes) -> bool:
    return any(_meaning(cell, codes) in (BELOW, ABOVE) for cell, _ in table.coded(field).tally())


def _own_flags(
    table: Table, value: str, measurements: Sequence[str], candidates: Sequence[str], notes: list[str]
) -> dict[str, Codes]:
    owners = {field: _named_owner(field, measurements) for field in candidates}
    flags = {field: usual_codes(table, field) for field, owner in owners.items() if owner in (value, None)}
    if len(measurements) == 1 or is_plain_value_name(value):
        return flags
    unnamed = [field for field in flags if owners[field] is None]
    signs = [field for field in unnamed if _signs_in(table, field, flags[field])]
    # Flags that are alike in name, as flag and flag_2, show on which side of their values they stand.
    stems = {name_words(field)[:1] for field in signs}
    like = [field for field in unnamed if name_words(field)[:1] in stems]
    for field in signs:
        near = _neighbours(table, field, measurements, like)
        if len(near) > 1 and value in near:
            raise RiverKrigeError(
                f"{table.where(field)}: its signs could belong to '{near[0]}' or to '{near[1]}'. Name the field after "
                f"one of them, as in '{value}_flag', or set FLAG_FIELD in 'Import readings'."
            )
        if value not in near:
            del flags[field]
            if len(like) == 1:
                notes.append(f"{table.where(field)}: its signs were taken to belong to '{near[0]}', not to '{value}'.")
    return flags


def find_qualifiers(
    table: Table,
    value: str,
    source: Source,
    taken: Collection[str | None],
    given: tuple[str | None, str | None],
    notes: list[str],
) -> Qualifiers:
    """The qualifiers of `value`, whose column is fetched with theirs. `given` are FLAG_FIELD and LIMIT_FIELD."""
    flag, limit = (name and table.require(name) for name in given)
    flags = {field: codes for name, codes in source.flags.items() for field in table.find_all([name])}
    limits = table.find_all(source.limit.split())
    rest = [field for field in table.fields if field != value and field not in taken]
    if flags:
        table.fetch([value, *filter(None, taken), *flags, *limits])
    else:
        switches = [field for field in rest if _is_switch(table, field) and table.sample(field)]
        measurements = list(dict.fromkeys([value, *measurement_fields(table, [*set(taken) - {value}, *switches])]))
        named_limits = [field for field in rest if _is_limit(field) and field not in switches]
        limits = limits or [field for field in named_limits if _named_owner(field, measurements) in (value, None)]
        numbers = {*numeric_fields(table, [*taken, *switches]), *named_limits}
        candidates = [field for field in rest if field not in numbers and _could_flag(table, field)]
        table.fetch([value, *filter(None, taken), *candidates, *limits])
        if flag:
            candidates = [field for field in candidates if not _signs_in(table, field, usual_codes(table, field))]
        flags = _own_flags(table, value, measurements, candidates, notes)
    if flag:
        flags.setdefault(flag, usual_codes(table, flag, lettered=True))
    return Qualifiers(flags, [limit] if limit else limits)


def read_flags(table: Table, flags: Mapping[str, Codes], missing: Collection[str]) -> tuple[Array, list[str]]:
    """The gravest meaning in each row, and the fields that had any. A flag among the `missing` codes rejects."""
    meanings: Array = np.zeros(len(table), np.int8)
    telling = []
    for field, codes in flags.items():
        codes = {**codes, **{word: REJECTED for word in missing if word != "none" and not looks_numeric(word)}}
        own = table.coded(field).map(partial(_meaning, codes=codes), np.int8)
        if own.any():
            meanings = np.where(np.abs(own) > np.abs(meanings), own, meanings)
            telling.append(field)
    return meanings, telling
