"""A column that keeps each distinct cell once, so that millions of rows cost a few bytes each."""

from __future__ import annotations

import json
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, chain, count
from typing import Any, Union

import numpy as np

from ..arrays import Array, listed

LEVELS_PER_BLOCK = 50_000
# Cells as they are; text joined by a character that it never holds; or numbers, with NaN for None.
Block = Union[list, str, Array]
_JOIN = "\0"
_NUMBER_TYPES = {float, int, bool, type(None)}


def _packed(levels: list[Any]) -> Block:
    types = set(map(type, levels))
    if types <= {float, type(None)}:
        return np.array(levels, float)
    if types <= {str, type(None)}:
        return _JOIN.join((level or "").replace(_JOIN, "") for level in levels)
    return levels


def _size(block: Block) -> int:
    return block.count(_JOIN) + 1 if isinstance(block, str) else len(block)


def _as_list(block: Block) -> list[Any]:
    if isinstance(block, str):
        return block.split(_JOIN)
    return block.tolist() if isinstance(block, np.ndarray) else block


class Coded(Sequence):
    """For each row, the number of its level. A cell may be more than one level, and a level may have no row."""

    def __init__(self, codes: Array, blocks: Sequence[Block], ends: list[int] | None = None) -> None:
        self.codes = codes
        self._blocks = list(blocks)
        self._ends = list(accumulate(map(_size, blocks))) if ends is None else ends
        self._is_one_list = len(blocks) == 1 and isinstance(blocks[0], list)
        self._open: tuple[int, list[Any]] = (-1, [])

    @classmethod
    def of(cls, cells: Sequence[Any]) -> Coded:
        """Any column."""
        if isinstance(cells, Coded):
            return cells
        coder = Coder()
        coder.add(cells)
        return coder.column()

    @classmethod
    def of_numbers(cls, cells: Sequence[Any]) -> Coded:
        """A column that is to be read as numbers. If it holds nothing else, looking for repeats would not pay."""
        if isinstance(cells, Coded) or not set(map(type, cells)) <= _NUMBER_TYPES:
            return cls.of(cells)
        numbers = np.array(cells, float)
        codes = np.arange(len(numbers), dtype=np.int32)
        blank = np.isnan(numbers)
        codes[blank] = blank.argmax() if len(blank) else 0
        return cls(codes, [numbers])

    @classmethod
    def constant(cls, cell: Any, rows: int) -> Coded:
        """The same cell in every row."""
        return cls(np.zeros(rows, np.uint8), [[cell]])

    @classmethod
    def interleaved(cls, columns: Sequence[Coded]) -> Coded:
        """The first cell of every column, then the second of each, and so on."""
        codes = np.empty((len(columns[0]), len(columns)), np.int32)
        first = 0
        for position, column in enumerate(columns):
            codes[:, position] = column.codes.astype(np.int32) + first
            first += column.level_count
        return cls(codes.ravel(), [block for column in columns for block in column._blocks])

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            level = self._blocks[0].__getitem__ if self._is_one_list else self.level
            return list(map(level, listed(self.codes[row])))
        return self.level(int(self.codes[row]))

    def __iter__(self) -> Iterator[Any]:
        levels = self.levels()
        starts = range(0, len(self), LEVELS_PER_BLOCK)
        return (levels[code] for start in starts for code in listed(self.codes[start : start + LEVELS_PER_BLOCK]))

    @property
    def level_count(self) -> int:
        """How many levels there are."""
        return self._ends[-1] if self._ends else 0

    def level(self, code: int) -> Any:
        """The cell that a code stands for."""
        index = bisect_right(self._ends, code)
        block = self._blocks[index]
        if isinstance(block, np.ndarray):
            return block[code - self._ends[index]].item()
        if self._open[0] != index:
            self._open = (index, _as_list(block))
        return self._open[1][code - self._ends[index]]

    def blocks(self) -> Iterator[list[Any] | Array]:
        """The levels, some at a time."""
        return (_as_list(block) if isinstance(block, str) else block for block in self._blocks)

    def levels(self) -> list[Any]:
        """All the levels. Use it on columns that have few."""
        return list(chain.from_iterable(map(_as_list, self._blocks)))

    def take(self, rows: Array | slice) -> Coded:
        """Some of the rows."""
        return Coded(self.codes[rows], self._blocks, self._ends)

    def used(self) -> Array:
        """True of the levels that have a row."""
        used = np.zeros(self.level_count, bool)
        used[self.codes] = True
        return used

    def tally(self) -> list[tuple[Any, int]]:
        """The levels that have rows, and how many each has."""
        counts = np.bincount(self.codes, minlength=self.level_count)
        return [(self.level(code), int(counts[code])) for code in listed(np.flatnonzero(counts))]

    def map(self, function: Callable[[Any], Any], dtype: Any) -> Array:
        """The function of each row's cell, called once for each level."""
        parts = [np.array([function(cell) for cell in _as_list(block)], dtype) for block in self._blocks]
        return np.concatenate([np.zeros(0, dtype), *parts])[self.codes]


class Coder:
    """Builds a `Coded` from one run of cells after another."""

    def __init__(self) -> None:
        self._index: defaultdict[Any, int] = defaultdict(count().__next__)
        self._blocks: list[Block] = []
        self._codes: list[Array] = [np.zeros(0, np.uint8)]

    def add(self, cells: Sequence[Any]) -> None:
        """Append cells. Lists become their JSON."""
        try:
            codes = np.fromiter(map(self._index.__getitem__, cells), np.int32, len(cells))
        except TypeError:
            texts = [json.dumps(cell, default=str) if isinstance(cell, (list, dict)) else cell for cell in cells]
            codes = np.fromiter(map(self._index.__getitem__, texts), np.int32, len(cells))
        self._codes.append(codes.astype(np.uint8) if codes.max(initial=0) < 256 else codes)
        # Cells that hardly repeat would fill memory as Python objects, so they are packed and then forgotten.
        if len(self._index) >= LEVELS_PER_BLOCK:
            self._blocks.append(_packed(list(self._index)))
            self._index.clear()

    def column(self) -> Coded:
        """All that was added."""
        return Coded(np.concatenate(self._codes), [*self._blocks, list(self._index)])


def combinations(columns: Sequence[Coded]) -> tuple[Array, list[tuple[Any, ...]]]:
    """The combinations of cells that occur in some equally long columns, and for each row the number of its own."""
    member = np.zeros(len(columns[0]), np.int32)
    found: list[tuple[Any, ...]] = [()] * min(len(member), 1)
    for column in columns:
        width = column.level_count
        keys = member.astype(np.int64) * width + column.codes
        distinct = (
            np.flatnonzero(np.bincount(keys.astype(np.intp))) if len(found) * width <= len(keys) else np.unique(keys)
        )
        member = np.searchsorted(distinct, keys).astype(np.int32)
        found = [(*found[key // width], column.level(key % width)) for key in listed(distinct)]
    return member, found
