"""Reading CSV as Windows and European spreadsheets save it, and finding the header in a sheet."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import Any

from ...errors import RiverKrigeError, counted
from ..cells.numbers import looks_numeric
from ..table import Table

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;,|"
SAMPLE_ROWS = 200


def decode(content: bytes) -> tuple[str, bool]:
    """The text of a file, and whether its encoding had to be assumed."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, "replace"), False
    head = content[:1000]
    if head.count(0) > len(head) / 4:
        return content.decode(
            "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", "replace"
        ), False
    try:
        return content.decode("utf-8"), False
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace"), True


def _rows(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)


def _delimiter(text: str) -> str:
    """The one that splits the most rows into the same number of cells. Decimal commas do not split the header."""

    def regularity(delimiter: str) -> int:
        widths = Counter(len(row) for row in islice(_rows(text[:200_000], delimiter), SAMPLE_ROWS) if len(row) > 1)
        return max(widths.values(), default=0)

    scores = {delimiter: regularity(delimiter) for delimiter in _DELIMITERS}
    return next(delimiter for delimiter in _DELIMITERS if scores[delimiter] >= 0.8 * max(scores.values()))


def _filled(row: Sequence[Any]) -> int:
    return sum(cell is not None and cell != "" for cell in row)


def table_from_rows(name: str, rows: Sequence[Sequence[Any]], notes: list[str]) -> Table:
    """A table from cells that may have titles above the header, and empty rows anywhere."""
    numbered = [
        (number, row) for number, row in enumerate(rows, 1) if any(cell is not None and cell != "" for cell in row)
    ]
    if len(numbered) < 2:
        raise RiverKrigeError(f"'{name}' has no rows of data. It needs a header row and readings below it.")
    widths = Counter(_filled(row) for _, row in numbered[:SAMPLE_ROWS])
    usual = max(widths, key=lambda width: (widths[width], width))
    # One header cell may be blank, above a column of row numbers.
    least = usual - (usual > 3)
    start = next(index for index, (_, row) in enumerate(numbered) if _filled(row) >= least and not _is_comment(row))
    if start:
        notes.append(f"'{name}': {counted(start, 'title row')} above the header passed over.")
    header = numbered[start][1]
    body = [(number, row) for number, row in numbered[start + 1 :] if row != header and not _is_comment(row)]
    if len(body) < len(numbered) - start - 1:
        notes.append(
            f"'{name}': {counted(len(numbered) - start - 1 - len(body), 'comment or repeated header row')} passed over."
        )
    for number, row in body:
        if len(row) > len(header) and _filled(row[len(header) :]):
            raise RiverKrigeError(
                f"'{name}', row {number} has {len(row)} cells under {len(header)} headings. If its numbers have "
                "decimal commas, save the file with semicolons between the cells."
            )
    fields: list[str] = []
    for index, cell in enumerate(header):
        field = "" if cell is None else str(cell).strip()
        fields.append(field if field and field not in fields else f"{field or 'field'}_{index + 1}")
    columns = [[row[index] if index < len(row) else None for _, row in body] for index in range(len(fields))]
    return Table(name, fields, columns, [number for number, _ in body])


def _is_comment(row: Sequence[Any]) -> bool:
    return isinstance(row[0], str) and row[0].startswith("#") and (row[0].startswith("# ") or _filled(row) == 1)


def read_text_table(name: str, content: bytes, notes: list[str]) -> Table:
    """A table from the bytes of a delimited text file. Every cell stays text."""
    text, assumed = decode(content)
    if assumed:
        notes.append(
            f"'{name}' is not UTF-8 and was read as Windows-1252. If names look wrong, save it as 'CSV UTF-8'."
        )
    text = text.replace("\0", "").rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?[;,\t]*(?=[\r\n])', text)
    text = text[declared.end() :] if declared else text
    try:
        delimiter = declared.group(1) if declared else _delimiter(text)
        rows = list(_rows(text, delimiter))
    except csv.Error as error:
        raise RiverKrigeError(
            f"'{name}' cannot be read as CSV ({error}). Look for a quote that is never closed."
        ) from error
    table = table_from_rows(name, rows, notes)
    table.decimal_comma = delimiter == ";"
    return table


def inert(cell: Any) -> Any:
    """A cell for a CSV file. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) and not looks_numeric(cell)
    return f"'{cell}" if risky else cell
