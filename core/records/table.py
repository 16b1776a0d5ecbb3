"""Columns of plain Python values, from a layer or a file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ..errors import RiverKrigeError, listing


def _plain(name: str) -> str:
    return "_".join(name.lstrip("\ufeff").split()).casefold()


class Table:
    """A cell is None, a number, text, a date, a datetime, a list or a dict.

    `decimal_comma` is true when the file's own layout, such as semicolons between cells, hints at one.
    """

    decimal_comma = False

    def __init__(
        self, name: str, fields: Sequence[str], columns: Sequence[Sequence[Any]], rows: Sequence[int] = ()
    ) -> None:
        self.name = name
        self.fields = list(fields)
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

    def row_name(self, row: int) -> str:
        """What messages call a row."""
        return f"row {self._rows[row] if len(self._rows) else row + 1}"

    def where(self, field: str, row: int | None = None) -> str:
        """The start of a message about a field or a cell."""
        return f"'{self.name}', field '{field}'" + ("" if row is None else f", {self.row_name(row)}")

    def find(self, *names: str) -> str | None:
        """The first of `names` that is a field, in any letter case, as the table spells it."""
        for name in names:
            if name in self.fields:
                return name
            for field in self.fields:
                if _plain(field) == _plain(name):
                    return field
        return None

    def require(self, name: str) -> str:
        """`find`, or an error that lists the fields."""
        field = self.find(name)
        if field is None:
            raise RiverKrigeError(f"'{self.name}' has no field '{name}'. Its fields are: {listing(self.fields, 25)}.")
        return field
