"""RiverKrige: curves with honest errors along rivers and around land.

QGIS loads this package as a plugin. Without QGIS, use `riverkrige.core`.
"""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. `iface` is None under qgis_process."""
    from .plugin import RiverKrigePlugin

    return RiverKrigePlugin(iface)
