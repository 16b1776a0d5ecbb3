"""Columns of plain Python values, from a layer or a file."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any

from ..arrays import Array
from ..errors import RiverKrigeError, listing
from .cells.words import is_missing
from .coded import Coded

SAMPLE_CELLS = 50


def _plain(name: str) -> str:
    return "_".join(name.lstrip("\ufeff").split()).casefold()


@lru_cache(maxsize=10_000)
def name_words(name: str) -> tuple[str, ...]:
    """The words of a name, in lower case and without accents: 'SampleDate' and 'sample_date' have the same."""
    bare = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    return tuple(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", bare).casefold()))


def squashed(name: str) -> str:
    """A name without what programs change when they save it: case, accents, spaces and punctuation."""
    return "".join(name_words(name))


def first_present(cells: Iterable[Any]) -> list[Any]:
    """The first few cells that are not missing."""
    return list(islice((cell for cell in cells if not is_missing(cell)), SAMPLE_CELLS))


class Table:
    """A cell is None, a number, text, a date, a time, a datetime, a list or a dict.

    Attributes
    ----------
    decimal_comma : true when the file's own layout, such as semicolons between cells, hints at one.
    titles : the lines above the header.
    units : of the fields that have one in a row under the header.
    from_1904 : true of a workbook that counts its days from that year.
    """

    decimal_comma = False
    titles: Sequence[str] = ()
    units: Mapping[str, str] = {}
    from_1904 = False

    def __init__(
        self, name: str, fields: Sequence[str], columns: Sequence[Sequence[Any]], rows: Sequence[int] = ()
    ) -> None:
        self.name = name
        self.fields = list(fields)
        self._exact = {field: field for field in self.fields}
        self._by_plain_name = {_plain(field): field for field in reversed(self.fields)}
        self._by_squashed_name = {squashed(field): field for field in reversed(self.fields)}
        self._columns = dict(zip(fields, columns))
        self._rows = rows

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def fetch(self, fields: Iterable[str]) -> None:
        """Say which columns are about to be needed, so that a layer can read them in one pass."""

    def column(self, field: str) -> Sequence[Any]:
        """The cells of a field."""
        field = self.require(field)
        self.fetch([field])
        return self._columns[field]

    def coded(self, field: str) -> Coded:
        """The cells of a field, with each distinct one kept once."""
        return Coded.of(self.column(field))

    def sample(self, field: str) -> list[Any]:
        """Enough cells to tell what a field holds."""
        if field not in self._columns:
            self.fetch(self.fields)
        return first_present(self.column(field))

    def sample_of_levels(self, field: str) -> list[Any]:
        """`sample` from a field's distinct cells, which is quicker where it is coded already."""
        return first_present(cell for block in self.coded(field).blocks() for cell in block)

    def row_name(self, row: int) -> str:
        """What messages call a row."""
        return f"row {self._rows[row] if len(self._rows) else row + 1}"

    def where(self, field: str, row: int | None = None) -> str:
        """The start of a message about a field or a cell."""
        return f"'{self.name}', field '{field}'" + ("" if row is None else f", {self.row_name(row)}")

    def naming(self, field: str, rows: Array) -> Callable[[int], str]:
        """`where`, by position among some rows."""
        return lambda index: self.where(field, rows[index])

    def find(self, *names: str) -> str | None:
        """The first of `names` that is a field, in any letter case, as the table spells it."""
        for name in names:
            if field := self._exact.get(name) or self._by_plain_name.get(_plain(name)):
                return field
        return None

    def find_all(self, names: Iterable[str]) -> list[str]:
        """The fields that are spelled like any of `names` but for punctuation, in the order of `names`."""
        spelled = self._by_squashed_name
        return list(dict.fromkeys(spelled[key] for key in map(squashed, names) if key in spelled))

    def require(self, name: str) -> str:
        """`find`, or an error that lists the fields."""
        field = self.find(name)
        if field is None:
            raise RiverKrigeError(f"'{self.name}' has no field '{name}'. Its fields are: {listing(self.fields, 25)}.")
        return field
