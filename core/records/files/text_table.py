"""Reading CSV as Windows, European spreadsheets and agencies save it."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

from ...errors import RiverKrigeError
from ...limits import check_limit
from ...progress import Progress, silent
from ..cells.numbers import looks_numeric
from . import rdb
from .header import SAMPLE_ROWS, Row
from .streamed import RowTable

Opener = Callable[[], IO[bytes]]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*(?=[\r\n])')
_FALLBACK = "cp1252"
_BYTES_PER_READ = 1 << 20
# Old programs pad files with the first, and end them with the second.
_STRAY = {0: None, 0x1A: None}


def _marked_encoding(start: bytes) -> str | None:
    """The encoding that a file shows in its first bytes."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    head = start[:1000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def decode(content: bytes) -> tuple[str, bool]:
    """The text of a file, and whether its encoding had to be assumed."""
    if encoding := _marked_encoding(content):
        return content.decode(encoding, "replace"), False
    try:
        return content.decode("utf-8"), False
    except UnicodeDecodeError:
        return content.decode(_FALLBACK, "replace"), True


@dataclass(frozen=True)
class _Survey:
    encoding: str
    has_stray: bool
    start: str


def _survey(name: str, opener: Opener, progress: Progress, encoding: str | None = None) -> _Survey:
    """A quick look through the whole file, which refuses one that has too many lines."""
    with opener() as stream:
        content = stream.read(_BYTES_PER_READ)
        encoding = encoding or _marked_encoding(content)
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")("replace" if encoding else "strict")
        start = ""
        has_stray = False
        lines = 0
        while content:
            progress(0)
            try:
                text = decoder.decode(content, final=len(content) < _BYTES_PER_READ)
            except UnicodeDecodeError:
                return _survey(name, opener, progress, _FALLBACK)
            start = start or text
            has_stray = has_stray or "\0" in text or "\x1a" in text
            lines += text.count("\n") or text.count("\r")
            content = stream.read(_BYTES_PER_READ)
    check_limit("readings", lines - 1, f"'{name}'")
    return _Survey(encoding or "utf-8", has_stray, start.translate(_STRAY))


def _split(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _delimiter(text: str) -> str:
    """The one that splits the most rows into the same number of cells. Decimal commas do not split the header."""
    lines = [line for line in io.StringIO(text, newline="") if not line.startswith("# ")][: 10 * SAMPLE_ROWS]

    def regularity(delimiter: str) -> int:
        try:
            widths = Counter(len(row) for row in islice(_split(lines, delimiter), SAMPLE_ROWS) if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    scores = {delimiter: regularity(delimiter) for delimiter in _DELIMITERS}
    return next(delimiter for delimiter in _DELIMITERS if scores[delimiter] >= 0.8 * max(scores.values()))


def open_text_table(name: str, opener: Opener, notes: list[str], progress: Progress = silent) -> RowTable:
    """A delimited text file, which `opener` opens anew for each pass. Every cell stays text."""
    survey = _survey(name, opener, progress)
    if survey.encoding == _FALLBACK:
        notes.append(
            f"'{name}' is not UTF-8 and was read as Windows-1252. If names look wrong, save it as 'CSV UTF-8'."
        )
    declared = _DECLARED.match(survey.start)
    delimiter = declared[1] if declared else _delimiter(survey.start)

    def rows() -> Iterator[Row]:
        try:
            with io.TextIOWrapper(opener(), survey.encoding, "replace", newline="") as stream:
                if declared:
                    stream.readline()
                    yield []
                yield from _split(
                    (line.translate(_STRAY) for line in stream) if survey.has_stray else stream, delimiter
                )
        except csv.Error as error:
            raise RiverKrigeError(
                f"'{name}' cannot be read as CSV ({error}). Look for a quote that is never closed."
            ) from error

    if delimiter == "\t" and rdb.is_time_series(survey.start):
        return rdb.TimeSeriesTable(name, rows, notes, progress)
    table = RowTable(name, rows, notes, progress)
    table.decimal_comma = delimiter == ";"
    return table


def read_text_table(name: str, content: bytes, notes: list[str]) -> RowTable:
    """A table from the bytes of a delimited text file."""
    return open_text_table(name, lambda: io.BytesIO(content), notes)


def inert(cell: Any) -> Any:
    """A cell for a CSV file. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) and not looks_numeric(cell)
    return f"'{cell}" if risky else cell
