"""On Windows, numpy 1's default integer has 32 bits, so a product of two indexes wraps round above 46,340.

The core is given a numpy that behaves so, and must get the same answers on inputs well past that size.
"""

import sys
from contextlib import contextmanager

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shapely.geometry import LineString

from riverkrige import core

REACHES = 70_001


class _AsInt(type):
    def __call__(cls, *arguments):
        return int(*arguments)

    def __instancecheck__(cls, value):
        return isinstance(value, int)


class NarrowInt(metaclass=_AsInt):
    """Python's `int`, except to numpy, which takes it for a 32-bit type."""

    dtype = np.dtype(np.int32)


def _is_wide(value):
    return value is np.int64 or value is np.intp or getattr(value, "dtype", None) == np.int64


class NarrowNumpy:
    """numpy, but whatever makes the default integer makes one of 32 bits. Indexes still have 64, as on Windows."""

    def __getattr__(self, name):
        function = getattr(np, name)
        if name not in ("arange", "array", "asarray", "full", "cumsum", "repeat", "tile", "indices"):
            return function

        def narrowed(*arguments, **options):
            made = function(*arguments, **options)
            # The values of a range's ends do not set its type, nor do those of a count of repeats.
            deciding = {"arange": arguments[3:], "repeat": arguments[:1], "full": arguments[1:]}.get(name, arguments)
            deciding = [*deciding, *options.values()]
            nested = [item for each in deciding if isinstance(each, (list, tuple)) for item in each]
            if made.dtype != np.int64 or any(map(_is_wide, deciding + nested)):
                return made
            return made.astype(np.int32) if np.abs(made).max(initial=0) < 2**31 else made

        return narrowed


@contextmanager
def as_on_windows():
    """For the modules that have been used so far."""
    with pytest.MonkeyPatch.context() as patch:
        for module in [module for name, module in sys.modules.items() if name.startswith("riverkrige.core.")]:
            if getattr(module, "np", None) is np:
                patch.setattr(module, "np", NarrowNumpy())
                patch.setattr(module, "int", NarrowInt, raising=False)
        yield


def test_the_stand_in_overflows_as_windows_does():
    narrow = NarrowNumpy()
    assert (narrow.arange(REACHES) * REACHES).min() < 0
    assert np.zeros(1).astype(NarrowInt).dtype == narrow.cumsum(np.ones(2, bool)).dtype == np.int32
    assert narrow.arange(2, dtype=np.int64).dtype == narrow.flatnonzero([1]).dtype == np.int64


def test_a_large_river_is_repaired_and_kriged_the_same(rng):
    # A main stem with a tributary at every node, some lines drawn backwards, in no order.
    stem = np.c_[np.zeros(REACHES // 2 + 2), 100.0 * np.arange(REACHES // 2 + 2)]
    ends = np.r_[np.stack([stem[1:], stem[:-1]], 1), np.stack([stem[1:-1] + np.array([80, 50]), stem[1:-1]], 1)]
    backwards = rng.random(len(ends)) < 0.02
    ends[backwards] = ends[backwards, ::-1]
    lines = [LineString(each) for each in rng.permutation(ends)]
    places = rng.permutation(ends.mean(axis=1))
    curves = np.sin(places[:300, 1:] / 2e5 + np.arange(2)) + rng.normal(0, 0.1, (300, 2))
    model = (
        '{"format": "riverkrige-model", "version": 1, "covariance": [{"kind": "nugget", "sill": 0.1}, '
        '{"kind": "tail_up", "family": "exponential", "sill": 1, "range": 1e5}, '
        '{"kind": "tail_down", "family": "exponential", "sill": 1, "range": 1e5}]}'
    )

    def main_job():
        river = core.build_network(lines)
        return river.notes, core.krige_curves(river, places[:300], curves, model=model).predict(places)

    notes, expected = main_job()
    with as_on_windows():
        narrow_notes, found = main_job()
    assert_array_equal(narrow_notes, notes)
    assert_allclose(found.values, expected.values, rtol=1e-9)
    assert_allclose(found.errors, expected.errors, rtol=1e-9)
