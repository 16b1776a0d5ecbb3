"""The analysis. Nothing here imports QGIS or Qt.

The names in `__all__` are the public interface, and keep working in later releases. The modules below are not.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import RiverKrigeError

if TYPE_CHECKING:
    from .api import KrigedCurves, PredictedCurves, RiverNetwork, build_network, krige_curves, krige_readings

__all__ = [
    "KrigedCurves",
    "PredictedCurves",
    "RiverKrigeError",
    "RiverNetwork",
    "build_network",
    "krige_curves",
    "krige_readings",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, because QGIS imports this package at start-up and should not wait for scipy.
    if name in __all__:
        return getattr(import_module(".api", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
